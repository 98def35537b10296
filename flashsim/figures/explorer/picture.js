// The saved picture. It has to stand without the page, so it says all that the controls do.

const PICTURE = { width: 900, axes: 440, foot: 70, line: 19, letters: 105 }; // In pixels, but for the letters.

function wrapped(text) {
  const lines = text.match(new RegExp(`\\S.{0,${PICTURE.letters - 1}}(?=\\s|$)|\\S{${PICTURE.letters}}`, "gu"));
  return (lines ?? []).map(asText);
}

function fileName() {
  const parts = [document.title, column().name, `by ${view().name}`, ...settings()];
  const safe = (part) => part.replace(/(?<=\d),(?=\d)/g, "").match(/[\p{L}\p{N}]+(?:[._][\p{L}\p{N}]+)*/gu)?.join("-");
  return parts.map(safe).filter(Boolean).join("_").slice(0, 120);
}

function savePicture(format) {
  const chosen = chosenRows();
  const drawn = traces(chosen);
  const heading = [document.title, data.conditions, settings().join(", ")].flatMap(wrapped);
  const entries = [
    ...drawn.filter(({ meta }) => meta).map(({ meta, mode, line, marker }) => [meta.label, { mode, line, marker }]),
    ...keyTo(chosen).map((says) => [says, { mode: "none" }]),
  ];
  // They have no points, so that a curve which has only bounds is listed too.
  const legend = entries.map(([text, look]) => ({ x: [null], y: [null], name: wrapped(text).join("<br>"), ...look }));
  const top = 45 + PICTURE.line * heading.length;
  const bottom = PICTURE.foot + (PICTURE.line + 3) * entries.flatMap(([text]) => wrapped(text)).length + 15;
  const { xaxis, yaxis, yaxis2, annotations } = structuredClone(byId("plot").layout); // As it is zoomed.
  const caption = { text: heading.join("<br>"), align: "left", showarrow: false, font: { size: 13 },
    xref: "paper", x: 0, xanchor: "left", yref: "paper", y: 1, yanchor: "bottom", yshift: 30 };
  const size = { width: PICTURE.width, height: top + PICTURE.axes + bottom };
  const layout = {
    ...size, xaxis, yaxis, yaxis2,
    annotations: [...(annotations ?? []), caption],
    margin: { t: top, b: bottom, l: 90, r: 30, autoexpand: false },
    showlegend: true,
    legend: { x: 0, y: -PICTURE.foot / PICTURE.axes, yanchor: "top", maxheight: bottom },
  };
  const options = { ...size, format, scale: format === "png" ? 2 : 1, filename: fileName() };
  return Plotly.downloadImage({ data: [...drawn, ...legend], layout }, options);
}
