// Starts the report's controls. Text from files and users is only ever set as text.

import { Hyperbolas } from "./hyperbolas.js";
import { Picks } from "./picks.js";
import { evenly, partOf, Viewer, within } from "./viewer.js";

const byId = (name) => document.getElementById(name);

function startScan() {
  const pictures = [...document.querySelectorAll("#frames img")];
  const show = () => {
    const chosen = pictures[byId("slider").valueAsNumber];
    for (const picture of pictures) picture.hidden = picture !== chosen;
    byId("speed").textContent = chosen.alt;
  };
  byId("slider").addEventListener("input", show);
  show();
}

function readout(panel, x, y) {
  const [across, down] = [partOf(x, panel.x), partOf(y, panel.y)];
  const parts = [
    [panel.xlabel, within(x, panel.x[1] - panel.x[0])],
    [panel.ylabel, within(y, panel.y[1] - panel.y[0])],
    ...panel.readings.map(({ label, rows, span }) => [
      label,
      within(evenly(rows.map((row) => evenly(row, down)), across), span),
    ]),
  ];
  return parts.map(([label, value]) => `${label} ${value}`).join(" · ");
}

function startWorkbench({ panels, section, shots }) {
  let editor = null;
  const onData = () => section && viewer.panel === panels[0];
  const viewer = new Viewer(byId("view"), {
    hover: (x, y) => byId("readout").textContent = readout(viewer.panel, x, y),
    draw: (context) => onData() && editor?.draw(context),
    grab: (x, y) => onData() && editor.grab(x, y),
  });
  const tabs = panels.map((panel) => {
    const tab = byId("tabs").appendChild(document.createElement("button"));
    tab.textContent = panel.title;
    tab.onclick = () => {
      viewer.show(panel, String([panel.x, panel.y]) === String([viewer.panel?.x, viewer.panel?.y]));
      for (const other of tabs) other.ariaPressed = other === tab;
      byId("curve-tools").hidden = !onData();
    };
    return tab;
  });
  byId("workbench").hidden = false;
  tabs[section ? 0 : panels.length - 1].click();
  byId("zoom-in").onclick = () => viewer.zoom(2);
  byId("zoom-out").onclick = () => viewer.zoom(0.5);
  byId("zoom-all").onclick = () => viewer.reset();

  const changed = () => {
    const rows = editor.table();
    byId("guide").textContent = rows.map((row) => row.join(",") + "\n").join("");
    byId("save").disabled = rows.length < 2;
  };
  if (section) editor = new Hyperbolas(section, viewer, changed);
  if (shots) editor = new Picks(shots, changed);
  if (!editor) return;
  viewer.draw();
  changed();
  byId("rerun").hidden = false;
  byId("save").onclick = () => {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([byId("guide").textContent], { type: "text/csv" }));
    link.download = "guide.csv";
    link.click();
  };
}

startScan();
startWorkbench(JSON.parse(byId("bench").textContent));
