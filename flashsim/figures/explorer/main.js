// Draws the plot whenever a control changes.

const CONFIG = {
  responsive: true,
  displaylogo: false,
  displayModeBar: true, // A phone has no pointer that would bring it up.
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]],
};
let drawnLayout;

async function draw() {
  captionSliders();
  hideHover();
  const chosen = chosenRows();
  byId("key").textContent = keyTo(chosen).join("\n");
  const wanted = JSON.stringify(layout());
  if (wanted === drawnLayout) return Plotly.react("plot", traces(chosen), layout(), CONFIG);
  // Plotly resets the axes to a plot's first ranges, so other ranges need a new plot.
  drawnLayout = wanted;
  const plot = await Plotly.newPlot("plot", traces(chosen), layout(), CONFIG);
  for (const event of ["plotly_hover", "plotly_click"]) plot.on(event, showHover);
  for (const event of ["plotly_unhover", "plotly_relayout"]) plot.on(event, hideHover);
}

fillControls();
document.forms[0].oninput = draw;
document.onscroll = hideHover;
for (const button of document.querySelectorAll("form button")) button.onclick = () => savePicture(button.value);
draw();
