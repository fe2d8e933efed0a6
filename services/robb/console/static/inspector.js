// The panel for whatever is chosen: what it is doing, in words, and the commands that apply to it.

import { commandButton } from "./commands.js";
import { $, element, redraw, setText } from "./dom.js";
import { ASPECTS, metres, regimeOf, sentence } from "./format.js";

const UNKNOWN = "Its state is not known.";

function ofTrain(store) {
  const { train, detail } = store;
  if (!train) return { words: ["It has left the area."] };
  const given = { train: train.id };
  return {
    tag: [regimeOf(train.regime).name, train.regime],
    words: [
      ...(detail?.words ?? []),
      train.source === "stale" && "Its position is stale: the diagram shows where it last was.",
      train.source === "none" && "It reports no position. Only the track circuits show it.",
    ],
    commands: train.regime === "detached" ? [] : ["stop-train", train.equipped && "shorten", "on-sight", "remove-train"],
    given,
  };
}

function ofSignal({ railway, frame: { track } }, signal) {
  const route = track.routes?.find((locked) => locked.signal === signal.id);
  const controlled = signal.kind === "controlled";
  return {
    tag: [sentence(signal.kind)],
    words: [
      track.known ? `It shows ${ASPECTS[track.aspects[signal.index]]}.` : UNKNOWN,
      route && `Its route is locked${route.train && ` for ${route.train}`}.`,
      `It stands on ${railway.tracks[signal.track].id}, at ${metres(signal.at_m)}.`,
    ],
    commands: controlled
      ? ["set-route", "cancel-route", "on-sight", "shunt", "release-route"]
      : [signal.kind !== "border" && "on-sight"],
    given: { signal: signal.id },
  };
}

function onSpan(railway, [track, from_m, to_m]) {
  return {
    commands: ["speed-restriction", "block", "stop-track"],
    given: { track: railway.tracks[track].id, from_m: Math.ceil(from_m), to_m: Math.floor(to_m) },
  };
}

function ofSection({ railway, chosen, frame: { track } }, { index, spans }) {
  const route = track.routes?.find(({ locked }) => locked.includes(index));
  return {
    words: [
      track.known ? `It is ${track.occupied.includes(index) ? "occupied" : "clear"}.` : UNKNOWN,
      route && `It is locked in the route from ${route.signal}${route.train && `, for ${route.train}`}.`,
      ...spans.map(([on, from_m, to_m]) => `On ${railway.tracks[on].id}, ${metres(from_m)} to ${metres(to_m)}.`),
    ],
    ...onSpan(railway, spans.find(([on]) => on === chosen.at) ?? spans[0]),
  };
}

function ofPoints({ railway, frame: { track } }, { id, index, branches }) {
  const branch = track.known && branches[track.points[index]];
  const lie = branch ? `They lie for ${railway.tracks[branch[0]].id}.` : "They are not detected.";
  return { words: [track.known ? lie : UNKNOWN], commands: ["move-points"], given: { points: id } };
}

function ofTrack({ railway }, { index, length_m, sections }) {
  return {
    words: [`It is ${metres(length_m)} long.`, `Sections: ${sections.length}.`],
    ...onSpan(railway, [index, 0, length_m]),
  };
}

const DESCRIBERS = { train: ofTrain, signal: ofSignal, section: ofSection, points: ofPoints, track: ofTrack };

export function showInspector(store) {
  store.on("frame choice", () => {
    const { chosen, railway, train, detail } = store;
    const { tag, words, commands = [], given } = chosen
      ? DESCRIBERS[chosen.kind](store, railway.named[chosen.kind]?.get(chosen.id))
      : { words: ["Choose a train, a signal or a section."] };
    setText($("#chosen-name"), chosen ? `${sentence(chosen.kind)} ${chosen.id}` : "Nothing is chosen");
    redraw($("#chosen-tag"), tag ?? [], ([text, state]) =>
      text ? element("span", { class: `tag is-${state}` }, text) : [],
    );
    redraw($("#words"), words.filter(Boolean), (lines) => lines.map((line) => element("p", {}, line)));
    $("#train-detail").hidden = !train?.equipped || !["report", "simulator"].includes(train.source);
    $("#train-detail").style.visibility = detail ? "" : "hidden";
    redraw($("#chosen-commands"), [commands.filter(Boolean), given], ([names]) =>
      names.map((name) => commandButton(store, name, given)),
    );
  });
}
