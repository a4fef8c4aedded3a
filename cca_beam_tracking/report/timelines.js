// Fills the plots against time for the chosen link, and keeps their time axes in step.
"use strict";

document.addEventListener("figures-drawn", () => {
  const { step, links } = JSON.parse(document.getElementById("timeline-data").textContent);
  const plots = ["fades", "levels", "pointing"].map((id) => document.getElementById(id));
  const [fades, levels, pointing] = plots;
  const menus = [...document.querySelectorAll("select.link")];
  const timeOf = (bin) => Number((bin * step).toFixed(3));

  function points(meta, link) {
    if (meta.misses) {
      const bins = link.misses[meta.misses];
      return { x: bins.map(timeOf), y: bins.map(() => 0.9 * link.ranges[meta.range][1]) };
    }
    // A thinned series has a low and a high for each bin, and the line visits both.
    const sides = link.series[meta.series];
    const y = sides[0].flatMap((_, bin) => sides.map((side) => side[bin]));
    return {
      x: y.map((_, index) => timeOf(Math.floor(index / sides.length))),
      y: meta.band ? y.map((value) => meta.band * (value ?? 0)) : y,
    };
  }

  function showLink(index) {
    const link = links[index];
    for (const menu of menus) menu.selectedIndex = index;
    for (const plot of [levels, pointing]) {
      for (const [axis, name] of Object.entries(plot.layout.meta)) {
        Object.assign(plot.layout[axis], { range: [...link.ranges[name]], autorange: false });
      }
      const traces = plot.data.map((trace) => ({ ...trace, ...(trace.meta && points(trace.meta, link)) }));
      Plotly.react(plot, traces, plot.layout);
    }
  }

  function showTimes(range) {
    for (const plot of plots) {
      if (String(plot.layout.xaxis.range) !== String(range)) {
        Plotly.update(plot, {}, { "xaxis.range": [...range] });
      }
    }
  }

  const seek = (time) => document.dispatchEvent(new CustomEvent("seek", { detail: time }));

  for (const menu of menus) menu.addEventListener("change", () => showLink(menu.selectedIndex));
  for (const plot of plots) plot.on("plotly_relayout", () => showTimes(plot.layout.xaxis.range));
  fades.on("plotly_click", ({ points: [point] }) => {
    showLink(point.y - 1);
    seek(point.x);
  });
  for (const button of document.querySelectorAll("button[data-time]")) {
    button.addEventListener("click", () => {
      const time = Number(button.dataset.time);
      const margin = Math.max(2, 25 * step);
      showLink(Number(button.dataset.link));
      showTimes([Math.max(0, time - margin), time + margin]);
      seek(time);
      fades.closest("section").scrollIntoView();
    });
  }
  document.addEventListener("time-shown", ({ detail: time }) => {
    const line = { color: "#5d6b7c", width: 1 };
    const cursor = { type: "line", x0: time, x1: time, yref: "paper", y0: 0, y1: 1, line };
    for (const plot of [fades, levels]) Plotly.relayout(plot, { shapes: [cursor] });
  });
  showLink(menus[0].selectedIndex);
});
