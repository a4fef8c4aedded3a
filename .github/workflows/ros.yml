# Builds with colcon and runs the launch files on real ROS 2 installations.
# This workflow has not run yet: the project has had no hosted runner.
name: ROS 2

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  launch:
    name: ${{ matrix.distribution }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        distribution: [humble, jazzy]
    container:
      image: ros:${{ matrix.distribution }}-ros-base
      # Something must reap the nodes of a launcher that a test kills.
      options: --init
    env:
      # The tests use none of ROS's pytest plugins.
      PYTEST_DISABLE_PLUGIN_AUTOLOAD: "1"
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/cca_beam_tracking

      - name: Install only what rosdep supplies
        run: |
          apt-get update
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src --rosdistro "$ROS_DISTRO" -y

      - name: Build
        run: |
          . "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build --event-handlers console_direct+

      - name: Run the three launch files, separate and composed
        run: |
          . install/setup.bash
          export PYTHONPATH="$PYTHONPATH:$PWD/src/cca_beam_tracking/test"
          python3 -m pytest -v src/cca_beam_tracking/test/nodes/test_launch_files.py

      - name: Test the nodes
        run: |
          . install/setup.bash
          colcon test --event-handlers console_direct+
          colcon test-result --verbose

      - name: Show what a UAV costs
        run: |
          . install/setup.bash
          ros2 run cca_beam_tracking benchmark config:=feedback duration:=20
