// Draw each slider from the data in its page. The arrow keys move it, as the mouse does.
async function drawSlider(box) {
  const chart = JSON.parse(box.querySelector("script").textContent);
  const plot = box.appendChild(document.createElement("div"));
  // Set here, not in the chart, because in JupyterLab a responsive chart has no height.
  chart.config = { ...chart.config, responsive: true };
  await Plotly.newPlot(plot, chart);
  const steps = chart.layout.sliders?.[0].steps;
  if (!steps) return;
  box.tabIndex = 0;
  box.addEventListener("keydown", (event) => {
    const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!move) return;
    event.preventDefault();
    event.stopPropagation();
    const active = plot.layout.sliders[0].active + move;
    if (steps[active]) Plotly.update(plot, steps[active].args[0], { "sliders[0].active": active });
  });
}

window.PlotlyConfig = { MathJaxConfig: "local" }; // plotly must leave the page's MathJax alone

window.slidersDrawn = new Promise((resolve) => {
  document.addEventListener("DOMContentLoaded", () => {
    resolve(Promise.all([...document.querySelectorAll("div.slider")].map(drawSlider)));
  });
});

// Search fetches pages for its excerpts, which a browser forbids when the book is opened from disk.
if (location.protocol === "file:" && typeof DOCUMENTATION_OPTIONS !== "undefined") {
  DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
}
