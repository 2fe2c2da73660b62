// Draw each slider from the data in its page. The arrow keys move it, as the mouse does.
async function drawSlider(box) {
  const chart = JSON.parse(box.querySelector("script").textContent);
  const plot = box.appendChild(document.createElement("div"));
  await Plotly.newPlot(plot, chart);
  // Plotly's own `responsive` watches the window, and so misses the sidebar sliding in and out.
  new ResizeObserver(() => {
    if (plot.clientWidth) Plotly.relayout(plot, { width: plot.clientWidth });
  }).observe(plot);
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

// On a phone, a table that would scroll, or squeeze its sentences, becomes a card for each row.
const PHONE = matchMedia("screen and (max-width: 540px)");
const LONG = 16; // characters: more than a third of a card holds

function reflow(table) {
  table.classList.remove("cards");
  if (!PHONE.matches || !table.tHead || table.querySelector("[rowspan], [colspan]")) return;
  const cells = [...table.querySelectorAll("tbody tr > *")];
  const length = (cell) => (cell.dataset.length ??= cell.textContent.trim().length);
  const squeezed = cells.some((cell) => length(cell) > 3 * LONG && cell.offsetWidth < 170);
  if (!table.offsetWidth || !(squeezed || table.offsetWidth > table.parentElement.clientWidth + 1)) return;
  table.classList.add("cards");
  if (table.querySelector(".label")) return;
  for (const cell of cells) {
    cell.classList.toggle("long", length(cell) > (cell.querySelector("code") ? 0.6 : 1) * LONG);
    cell.classList.toggle("blank", length(cell) == 0 && !cell.querySelector("mjx-container"));
    const headings = [...table.tHead.rows].map((row) => row.cells[cell.cellIndex]);
    const isNumber = /^[\d\s.,−%-]+$/.test(cell.textContent);
    if (!cell.cellIndex && !isNumber) continue; // it names the card
    const label = Object.assign(document.createElement("div"), { className: "label" });
    for (const heading of headings) label.append(...(heading?.cloneNode(true).childNodes ?? []));
    cell.prepend(label);
  }
}

window.tablesFitted = new Promise((resolve) => {
  const fit = () => {
    document.querySelectorAll("article table").forEach(reflow);
    for (const figure of document.querySelectorAll("figure.plot")) {
      const boxes = [...figure.querySelectorAll(":scope > a, .panels")];
      figure.classList.toggle("scrolls", boxes.some((box) => box.scrollWidth > box.clientWidth + 8));
    }
  };
  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise; // formulas set the widths, and are copied to labels
    PHONE.addEventListener("change", fit);
    document.addEventListener("toggle", fit, true); // a closed drop-down has no width
    resolve(fit());
  });
});
