// Draws each <figure class="funnel-chart"> to fit its column, and again when the column changes.
(function () {
  const NARROWEST_PANEL = 275;
  const AXIS = 62;

  // The length of the longest legend label: legends list the domains of colour scales.
  function longestLabel(node) {
    if (!node || typeof node !== "object") return 0;
    const own = Array.isArray(node.domain) ? node.domain.filter((d) => typeof d === "string") : [];
    return Math.max(0, ...own.map((d) => d.length), ...Object.values(node).map(longestLabel));
  }

  function layOut(source, room, trim, values) {
    const spec = JSON.parse(source);
    const grid = spec.vconcat.at(-1);
    grid.columns = Math.max(1, Math.min(grid.columns, Math.floor(room / NARROWEST_PANEL)));
    const each = (room - trim - grid.spacing * (grid.columns - 1)) / grid.columns - AXIS;
    for (const panel of grid.concat) panel.width = Math.max(120, Math.floor(each));
    const legendRoom = grid.resolve ? each : room - AXIS;
    spec.config.legend.columns = Math.max(1, Math.floor(legendRoom / (6.2 * longestLabel(grid) + 28)));
    if (spec.vconcat.length > 1) {
      // The readout is copied into HTML, where it can wrap and a screen reader can follow it.
      Object.assign(spec.vconcat[0], { width: 1, height: 1 });
      Object.assign(spec.vconcat[0].mark, { fontSize: 0, lineHeight: 0.01, opacity: 0 });
      spec.spacing = 0;
    }
    for (const param of spec.params ?? []) if (param.name in values) param.value = values[param.name];
    spec.background = "transparent";
    return spec;
  }

  function copyReadout(figure) {
    const text = figure.querySelector(".readout_marks text");
    const lines = text ? [...(text.children.length ? text.children : [text])] : [];
    figure.querySelector(".chart-readout").textContent = lines.map((l) => l.textContent).join(" ");
  }

  async function draw(figure) {
    const source = figure.querySelector("script").textContent;
    const canvas = figure.querySelector(".chart-canvas");
    const controls = figure.querySelector(".chart-controls");
    const room = canvas.clientWidth;
    const names = (JSON.parse(source).params ?? []).filter((p) => p.bind).map((p) => p.name);
    const values = figure.view ? Object.fromEntries(names.map((n) => [n, figure.view.signal(n)])) : {};
    // Axis labels are measured only by drawing them, so a chart that spills over is drawn again.
    for (let trim = 0, tries = 0; tries < 3; tries++) {
      figure.view?.finalize();
      controls.replaceChildren();
      canvas.replaceChildren();
      const spec = layOut(source, room, trim, values);
      const options = { renderer: "svg", actions: false, bind: controls, mode: "vega-lite" };
      figure.view = (await vegaEmbed(canvas, spec, options)).view;
      const spill = canvas.querySelector("svg").getAttribute("width") - room;
      if (spill <= 8) break;
      trim += spill;
    }
    copyReadout(figure);
    figure.dataset.drawn = room;
  }

  function start() {
    for (const figure of document.querySelectorAll("figure.funnel-chart")) {
      const canvas = figure.querySelector(".chart-canvas");
      let queue = Promise.resolve();
      const changed = () => canvas.clientWidth > 0 && !(Math.abs(figure.dataset.drawn - canvas.clientWidth) < 20);
      new ResizeObserver(() => {
        queue = queue.then(() => changed() && draw(figure)).catch(console.error);
      }).observe(figure);
      const watch = { subtree: true, childList: true, characterData: true };
      new MutationObserver(() => copyReadout(figure)).observe(canvas, watch);
    }
  }

  if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", start);
  else start();
})();
