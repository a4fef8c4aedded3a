// Draws the UAVs, their beams and the leader's subarrays at the slider's time.
"use strict";

document.addEventListener("figures-drawn", () => {
  const [source, space, unrolled, slider, clock, follow, play] = [
    "flight-data", "space", "unrolled", "slider", "clock", "follow", "play",
  ].map((id) => document.getElementById(id));
  if (!source) return;
  const flight = JSON.parse(source.textContent);
  const paths = [...space.data];
  const INK = "#18222f";
  const RIM_POINTS = 12;

  const known = (point) => point[0] !== null;
  const moved = (point, by, scale) => point.map((value, axis) => value + scale * by[axis]);
  const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];
  const columnsOf = (points) => Object.fromEntries([..."xyz"].map((name, axis) => [name, points.map((p) => p[axis])]));

  function rotated([x, y, z, w], vector) {
    const once = cross([x, y, z], vector);
    return moved(moved(vector, once, 2 * w), cross([x, y, z], once), 2);
  }

  // The least and greatest coordinate on each axis.
  function extent({ x, y, z }) {
    return [x, y, z].map((values) => values.filter((value) => value !== null))
      .map((values) => [Math.min(...values), Math.max(...values)]);
  }

  const longestSide = (box) => Math.max(...box.map(([low, high]) => high - low), 1);
  const wholeBox = extent(Object.fromEntries([..."xyz"].map((name) => [name, paths.flatMap((path) => path[name])])));
  const spreads = flight.position.filter((uavs) => uavs.every(known)).map((uavs) => longestSide(extent(columnsOf(uavs))));
  const usualSpread = spreads.sort((a, b) => a - b)[spreads.length >> 1];

  // A box to true scale, round the whole flight or round the swarm as it is now.
  function view(uavs) {
    const following = follow.checked && uavs.some(known);
    const box = following ? extent(columnsOf(uavs)) : wholeBox;
    const side = 1.15 * (following ? Math.max(longestSide(box), 1.3 * usualSpread) : longestSide(box));
    const least = following ? [1, 1, 0.5] : [0.6, 0.6, 0.35];
    return box.map(([low, high], axis) => {
      const half = Math.max(1.1 * (high - low), least[axis] * side) / 2;
      return [(low + high) / 2 - half, (low + high) / 2 + half];
    });
  }

  // The apex, then the rim at the peer's distance.
  function cone(apex, attitude, [azimuth, polar, across, up], length) {
    const along = [Math.sin(polar) * Math.cos(azimuth), Math.sin(polar) * Math.sin(azimuth), Math.cos(polar)];
    const sideways = [-Math.sin(azimuth), Math.cos(azimuth), 0];
    const rim = Array.from({ length: RIM_POINTS }, (_, index) => {
      const angle = (2 * Math.PI * index) / RIM_POINTS;
      const ray = moved(moved(along, sideways, across * Math.cos(angle)), cross(along, sideways), up * Math.sin(angle));
      return moved(apex, rotated(attitude, ray), length);
    });
    return { points: [apex, ...rim], tip: moved(apex, rotated(attitude, along), length) };
  }

  function beamTraces(frame) {
    const [uavs, attitudes] = [flight.position[frame], flight.attitude[frame]];
    const mesh = { points: [], i: [], j: [], k: [], facecolor: [] };
    const rays = { points: [], color: [] };
    flight.colours.forEach((colour, link) => {
      if (!known(uavs[0]) || !known(uavs[link + 1])) return;
      const length = Math.hypot(...moved(uavs[link + 1], uavs[0], -1));
      for (const [uav, beams] of [[0, flight.beams.rx], [link + 1, flight.beams.tx]]) {
        if (!known(beams[frame][link])) continue;
        const { points, tip } = cone(uavs[uav], attitudes[uav], beams[frame][link], length);
        for (let side = 0, apex = mesh.points.length; side < RIM_POINTS; side++) {
          mesh.i.push(apex);
          mesh.j.push(apex + 1 + side);
          mesh.k.push(apex + 1 + ((side + 1) % RIM_POINTS));
          mesh.facecolor.push(colour);
        }
        mesh.points.push(...points);
        rays.points.push(uavs[uav], tip, [null, null, null]);
        rays.color.push(colour, colour, colour);
      }
    });
    const { points, ...faces } = mesh;
    return [
      { type: "mesh3d", name: "beams", ...columnsOf(points), ...faces, opacity: 0.3, lighting: { ambient: 1, diffuse: 0, specular: 0 } },
      { type: "scatter3d", name: "rays", mode: "lines", ...columnsOf(rays.points), line: { color: rays.color, width: 5 } },
    ];
  }

  // Each UAV is a dart in its array's frame, with a fin to show which way is up, on a stalk.
  function uavTraces(frame, size, floor) {
    const dart = [[1, 0, 0], [-0.7, 0.7, 0], [-0.7, -0.7, 0], [-0.4, 0, 0], [-0.7, 0, 0.45]];
    const mesh = { points: [], i: [], j: [], k: [], facecolor: [] };
    flight.position[frame].forEach((centre, uav) => {
      if (!known(centre)) return;
      for (const corner of [1, 2, 4]) {
        mesh.i.push(mesh.points.length);
        mesh.j.push(mesh.points.length + 3);
        mesh.k.push(mesh.points.length + corner);
        mesh.facecolor.push(uav ? flight.colours[uav - 1] : INK);
      }
      mesh.points.push(...dart.map((corner) => moved(centre, rotated(flight.attitude[frame][uav], corner), size)));
    });
    const { points, ...faces } = mesh;
    const stalks = flight.position[frame].filter(known).flatMap(([x, y, z]) => [[x, y, z], [x, y, floor], [null, null, null]]);
    return [
      { type: "mesh3d", name: "uavs", ...columnsOf(points), ...faces, flatshading: true },
      { type: "scatter3d", mode: "lines", ...columnsOf(stalks), line: { color: "#a9b4c2", width: 1.5 } },
    ];
  }

  function drawSpace(frame) {
    const box = view(flight.position[frame]);
    const side = longestSide(box);
    const moving = [...beamTraces(frame), ...uavTraces(frame, Math.min(side / 30, usualSpread / 8), box[2][0] + side / 1000)];
    // A tall box, or a narrow window, is drawn smaller so as to stay in the picture.
    const scale = Math.min(1.2, (0.75 * side) / (box[2][1] - box[2][0]), space.clientWidth / 570);
    const scene = { ...space.layout.scene, aspectmode: "manual", aspectratio: {} };
    [..."xyz"].forEach((name, axis) => {
      scene[`${name}axis`] = { ...scene[`${name}axis`], range: box[axis], autorange: false };
      scene.aspectratio[name] = (scale * (box[axis][1] - box[axis][0])) / side;
    });
    const traces = moving.map((trace) => ({ ...trace, showlegend: false, hoverinfo: "skip" }));
    Plotly.react(space, [...paths, ...traces], { ...space.layout, scene });
  }

  function subarrayTrace([row, rows, column, columns], link, sinr) {
    // A subarray that crosses the seam is drawn at both edges, and the axes clip it.
    const starts = column + columns > flight.columns ? [column, column - flight.columns] : [column];
    const [bottom, top] = [row - 0.5, row + rows - 0.5];
    return {
      x: starts.flatMap((start) => [0, columns, columns, 0, 0].map((x) => start + x - 0.5).concat(null)),
      y: starts.flatMap(() => [bottom, bottom, top, top, bottom, null]),
      mode: "lines",
      fill: "toself",
      fillcolor: `${flight.colours[link]}b0`,
      line: { color: flight.colours[link], width: 1 },
      name: `Follower ${link + 1}: ${rows} rows × ${columns} columns, SINR ${sinr ?? "unknown"} dB`,
      hoveron: "fills",
    };
  }

  function subarrayLabel([row, rows, column, columns], link) {
    const beforeSeam = Math.min(columns, flight.columns - column);
    const [start, width] = 2 * beforeSeam >= columns ? [column, beforeSeam] : [0, columns - beforeSeam];
    const roomy = width >= flight.columns / 7 && rows >= flight.rows / 8;
    const text = `<b>${link + 1}</b>${roomy ? `<br>${rows}×${columns}` : ""}`;
    const fits = width >= flight.columns / 32 && rows >= flight.rows / 24;
    // Narrow neighbours' labels step up and down, clear of each other.
    const height = width < flight.columns / 16 ? 0.35 + 0.15 * (Math.floor(start / width) % 3) : 0.5;
    return { x: start + width / 2 - 0.5, y: row + height * rows - 0.5, text: fits ? text : "" };
  }

  function drawUnrolled(frame) {
    const served = [...flight.subarray[frame].entries()].filter(([, [, rows]]) => rows > 0);
    const traces = served.map(([link, subarray]) => subarrayTrace(subarray, link, flight.sinr[frame][link]));
    const labels = served.map(([link, subarray]) => subarrayLabel(subarray, link));
    const [x, y, text] = ["x", "y", "text"].map((key) => labels.map((label) => label[key]));
    traces.push({ x, y, text, mode: "text", textfont: { color: INK, size: 12 }, hoverinfo: "skip" });
    if (flight.cylinder) {
      const azimuths = flight.arrival[frame];
      traces.push({
        x: azimuths.map((azimuth) => (azimuth === null ? null : ((azimuth + 180) / 360) * flight.columns - 0.5)),
        y: azimuths.map(() => flight.rows - 0.5),
        text: azimuths.map((azimuth, link) => `Follower ${link + 1} at ${azimuth}°`),
        mode: "markers",
        marker: { symbol: "arrow-down", size: 12, color: flight.colours },
        cliponaxis: false,
        hoverinfo: "text",
      });
    }
    Plotly.react(unrolled, traces, unrolled.layout);
  }

  function draw() {
    const frame = slider.valueAsNumber;
    clock.value = `${flight.time[frame].toFixed(2)} s`;
    drawSpace(frame);
    drawUnrolled(frame);
    document.dispatchEvent(new CustomEvent("time-shown", { detail: flight.time[frame] }));
  }

  let timer = null;
  function setPlaying(playing) {
    clearInterval(timer);
    timer = playing ? setInterval(advance, 100) : null;
    play.textContent = playing ? "Pause" : "Play";
  }

  function advance() {
    slider.valueAsNumber = (slider.valueAsNumber + 1) % flight.time.length;
    draw();
    if (slider.value === slider.max) setPlaying(false);
  }

  slider.addEventListener("input", draw);
  follow.addEventListener("change", draw);
  play.addEventListener("click", () => setPlaying(timer === null));
  document.addEventListener("seek", ({ detail: time }) => {
    const gaps = flight.time.map((frameTime) => Math.abs(frameTime - time));
    slider.valueAsNumber = gaps.indexOf(Math.min(...gaps));
    draw();
  });
  follow.checked = longestSide(wholeBox) > 2 * usualSpread;
  draw();
});
