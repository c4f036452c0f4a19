// The script and the recording.

import { address, post, standby } from "./api.js";
import { byId, clockTime, element, setText } from "./dom.js";

export function wireFiles(mostScriptBytes) {
  byId("load").onclick = () => byId("file").click();
  byId("file").onchange = async ({ target }) => {
    const [file] = target.files;
    if (!file) return;
    if (file.size > mostScriptBytes) {
      setText("script-error", `${file.name} is larger than the limit of ${mostScriptBytes / 1e6} MB`);
    } else {
      await post("script-error", "script", file, { name: file.name });
    }
    target.value = ""; // so that the same file can be loaded again after an edit
  };
  byId("play").onclick = () => post("script-error", "script/play");
  byId("stop").onclick = standby;
  byId("save").onclick = () => {
    const name = `recording.${byId("format").value}`;
    element("a", { href: address(name), download: name }).click();
  };
  byId("clear").onclick = () => post("recording-error", "recording/clear");
}

export function showFiles({ script, recorded }) {
  const playing = Boolean(script?.playing);
  const hadFocus = [byId("play"), byId("stop")].includes(document.activeElement);
  byId("load").disabled = playing;
  byId("play").disabled = !script || playing;
  byId("stop").disabled = !playing;
  if (hadFocus && script) byId(playing ? "stop" : "play").focus();
  byId("progress").value = script ? script.played / script.duration : 0;
  setText("script-name", script?.name ?? "None loaded");
  setText("script-time", script ? `${script.played.toFixed(1)} of ${script.duration.toFixed(1)} s` : "");
  setText("script-notes", script?.notes.join(" ") ?? "");
  setText("recorded", clockTime(recorded));
}
