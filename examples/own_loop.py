#!/usr/bin/env python3
"""The tracker in a loop of one's own, with no ROS: a follower circles a hovering leader."""

import math

import cca_beam_tracking as cca

settings = cca.load_settings("default")
trackers = [cca.Tracker(settings, 0, "leader", [1]), cca.Tracker(settings, 1, "follower", [0])]
LEVEL = (0, 0, 0, 1)  # Quaternion x, y, z, w: the body's x points east

for slot in range(300):
    time = slot * settings.timing.slot
    turn = 0.2 * time
    positions = (0, 0, 30), (80 * math.cos(turn), 80 * math.sin(turn), 30)
    commands = []
    for uav, tracker in enumerate(trackers):
        # From your autopilot, at whatever rate it has.
        tracker.add_sample(cca.MotionSample(time=time, position=positions[uav], attitude=LEVEL))
        command, packet = tracker.step(time)
        commands.append(command)
        if packet is not None:
            trackers[1 - uav].receive(packet, time)  # Over your slow radio

link = commands[0].links[0]
weights = cca.element_weights(link.beam, settings, "leader")  # To your array
print(f"{link.state.name}, with {(weights != 0).sum()} elements")
print(f"beam at {math.degrees(link.beam.azimuth):.2f}°, follower at {math.degrees(turn):.2f}°")
