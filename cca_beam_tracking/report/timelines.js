// Fills the plots against time for the chosen link, and keeps their time axes in step.
"use strict";

document.addEventListener("figures-drawn", () => {
  const { step, floor, threshold, links } = JSON.parse(document.getElementById("timeline-data").textContent);
  const plots = ["fades", "levels", "pointing"].map((id) => document.getElementById(id));
  const [fades, levels, pointing] = plots;
  const menus = [...document.querySelectorAll("select.link")];
  const wholeRun = [...fades.layout.xaxis.range];
  const shortfalls = fades.data[0].z;
  const FAR_OFF_SCALE = 1000;
  const timeOf = (bin) => Number((bin * step).toFixed(3));
  let times = wholeRun;

  function points(meta, link) {
    if (meta.spans) {
      const spans = link.spans[meta.spans];
      return {
        x: spans.flatMap(([first, end]) => [first, first, end, end, first].map(timeOf).concat(null)),
        y: spans.flatMap(() => [-1, 1, 1, -1, -1].map((side) => side * FAR_OFF_SCALE).concat(null)),
      };
    }
    // A thinned series has a low and a high for each bin, and the line visits both.
    const sides = link.series[meta.series];
    const y = sides[0].flatMap((_, bin) => sides.map((side) => side[bin]));
    return {
      x: y.map((_, index) => timeOf(Math.floor(index / sides.length))),
      y: meta.band ? y.map((value) => meta.band * (value ?? 0)) : y,
    };
  }

  function valuesInSight(traces) {
    const inSight = (time) => time >= times[0] - step && time <= times[1];
    return traces
      .filter((trace) => trace.meta?.series)
      .flatMap(({ x, y }) => y.filter((value, index) => value !== null && inSight(x[index])));
  }

  function levelRange(values) {
    const heard = values.filter((value) => value > floor);
    return [Math.min(threshold, ...heard) - 3, Math.max(threshold, ...heard) + 3];
  }

  // Over a whole run the widest angles, as at the start, would flatten all the others.
  function angleRange(values) {
    const sizes = values.map(Math.abs).sort((a, b) => a - b);
    const [usual, widest] = [sizes[Math.floor(0.92 * sizes.length)] ?? 0, sizes.at(-1) ?? 0];
    const zoomed = times[1] - times[0] < 0.9 * wholeRun[1];
    const half = Math.max(0.01, Math.min(1.1 * widest, zoomed ? Infinity : 2.5 * usual));
    return [-half, half];
  }

  // A cell narrower than a pixel could vanish, so such cells merge and show their worst.
  function pooledStrip() {
    const pixels = Math.max(fades.clientWidth - 80, 100);
    const pool = Math.ceil((1.5 * (times[1] - times[0])) / step / pixels);
    const worst = (cells) => (cells.length ? Math.max(...cells) : null);
    const z = shortfalls.map((row) =>
      Array.from({ length: Math.ceil(row.length / pool) }, (_, cell) =>
        worst(row.slice(cell * pool, (cell + 1) * pool).filter((value) => value !== null))));
    return [{ ...fades.data[0], z, dx: pool * step, x0: (pool * step) / 2 }];
  }

  const filled = (plot, link) => plot.data.map((trace) => ({ ...trace, ...(trace.meta && points(trace.meta, link)) }));

  function draw(plot, traces, rangeOf) {
    const layout = { ...plot.layout, xaxis: { ...plot.layout.xaxis, range: [...times], autorange: false } };
    for (const axis of rangeOf ? new Set(traces.map((trace) => trace.yaxis ?? "y")) : []) {
      const name = axis.replace("y", "yaxis");
      const values = valuesInSight(traces.filter((trace) => (trace.yaxis ?? "y") === axis));
      layout[name] = { ...layout[name], range: rangeOf(values), autorange: false };
    }
    Plotly.react(plot, traces, layout);
  }

  function show(link = menus[0].selectedIndex) {
    for (const menu of menus) menu.selectedIndex = link;
    draw(fades, pooledStrip());
    draw(levels, filled(levels, links[link]), levelRange);
    draw(pointing, filled(pointing, links[link]), angleRange);
  }

  const seek = (time) => document.dispatchEvent(new CustomEvent("seek", { detail: time }));

  for (const menu of menus) menu.addEventListener("change", () => show(menu.selectedIndex));
  for (const plot of plots) {
    plot.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
      times = change["xaxis.autorange"] ? wholeRun : [...plot.layout.xaxis.range];
      show();
    });
  }
  fades.on("plotly_click", ({ points: [point] }) => {
    show(point.y - 1);
    seek(point.x);
  });
  for (const button of document.querySelectorAll("button[data-time]")) {
    button.addEventListener("click", () => {
      const time = Number(button.dataset.time);
      const margin = Math.max(2, 25 * step);
      times = [Math.max(0, time - margin), Math.min(wholeRun[1], time + margin)];
      show(Number(button.dataset.link));
      seek(time);
      fades.closest("section").scrollIntoView();
    });
  }
  document.addEventListener("time-shown", ({ detail: time }) => {
    const line = { color: "#5d6b7c", width: 1, dash: "dash" };
    const cursor = { type: "line", x0: time, x1: time, yref: "paper", y0: 0, y1: 1, line };
    for (const plot of [fades, levels]) Plotly.relayout(plot, { shapes: [cursor] });
  });
  window.addEventListener("resize", () => show());
  show();
});
