// Draws each plot from the JSON that follows it, in the reports' one theme.
const AXIS = {
  gridcolor: "#e9edf2", linecolor: "#c5cdd8", zerolinecolor: "#c5cdd8", showline: true, automargin: true,
  title: { standoff: 8 }, exponentformat: "SI",
};
const THEME = {
  layout: {
    colorway: COLOURS, paper_bgcolor: "white", plot_bgcolor: "white", xaxis: AXIS, yaxis: AXIS,
    font: { family: 'system-ui, "Segoe UI", sans-serif', size: 12, color: "#1c2533" },
    margin: { l: 64, r: 24, t: 36, b: 48 }, hoverlabel: { namelength: -1 },
  },
  data: { scatter: [{ line: { width: 1.6 } }] },
};
const CONFIG = {
  responsive: true, displaylogo: false, showSendToCloud: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d"], toImageButtonOptions: { scale: 2 },
};

let following = false;

async function follow(leader) {
  if (following) return;
  following = true;
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    if (plot !== leader && plot.dataset.linked === leader.dataset.linked) {
      await Plotly.relayout(plot, { "xaxis.range": [...leader.layout.xaxis.range] });
    }
  }
  following = false;
}

async function draw(plot) {
  if (plot.dataset.drawn || plot.closest("details:not([open])")) return;
  plot.dataset.drawn = "started";
  const { data, layout = {} } = JSON.parse(plot.nextElementSibling.textContent);
  const peers = [...document.querySelectorAll(".js-plotly-plot")];
  const leader = plot.dataset.linked && peers.find((peer) => peer.dataset.linked === plot.dataset.linked);
  await Plotly.newPlot(plot, data, { ...layout, template: THEME }, CONFIG);
  if (leader) await follow(leader);
  if (plot.dataset.linked) plot.on("plotly_relayout", () => follow(plot));
  plot.dataset.drawn = "done";
}

async function drawAll() {
  for (const plot of document.querySelectorAll(".plot")) {
    await draw(plot);
    await new Promise((resume) => setTimeout(resume)); // a long report stays responsive meanwhile
  }
  document.body.dataset.ready = "true";
}

function unfoldTarget() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  if (target) target.open = true;
}

document.addEventListener("toggle", drawAll, true);
window.addEventListener("hashchange", unfoldTarget);
unfoldTarget();
drawAll();
