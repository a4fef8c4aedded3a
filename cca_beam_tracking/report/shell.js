// Draws each figure from the JSON that follows it, then announces "figures-drawn".
"use strict";

Promise.all(
  [...document.querySelectorAll(".figure")].map((figure) => {
    const { data, layout } = JSON.parse(figure.nextElementSibling.textContent);
    const tools = layout.scene ? ["resetCameraLastSave3d"] : ["zoom2d", "pan2d", "resetScale2d"];
    if (layout.height) figure.style.height = `${layout.height}px`;
    delete layout.height;
    return Plotly.newPlot(figure, data, layout, {
      responsive: true,
      displaylogo: false,
      scrollZoom: false,
      modeBarButtons: [[...tools, "toImage"]],
    });
  }),
).then(() => {
  document.dispatchEvent(new Event("figures-drawn"));
  document.body.classList.add("drawn");
});
