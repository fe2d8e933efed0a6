// The dispatcher's commands.

import { request } from "./api.js";
import { ask } from "./dialog.js";
import { button } from "./dom.js";

const where = ({ track, from_m = 0, to_m }) => `${track} from ${from_m} m to ${to_m ? `${to_m} m` : "its end"}`;
const SPAN = ["track", "from_m?", "to_m?"];

/** A key that ends in ? may be left empty. */
const COMMANDS = {
  "stop-all": {
    label: "Stop all trains",
    kind: "emergency-stop",
    keys: [],
    question: () => "Stop every train with the emergency brake?",
  },
  "stop-train": {
    label: "Emergency stop",
    kind: "emergency-stop",
    keys: ["train"],
    question: ({ train }) => `Stop ${train} with the emergency brake?`,
  },
  "stop-track": {
    label: "Stop trains on track",
    kind: "emergency-stop",
    keys: SPAN,
    question: (values) => `Stop every train on ${where(values)}, and keep others out?`,
  },
  "speed-restriction": {
    label: "Restrict speed",
    keys: [...SPAN, "speed_kmh"],
    question: (values) => `Limit ${where(values)} to ${values.speed_kmh} km/h?`,
  },
  block: {
    label: "Block track",
    keys: SPAN,
    question: (values) => `Keep trains out of the sections on ${where(values)}?`,
  },
  "set-route": {
    label: "Set route",
    keys: ["signal", "train?"],
    question: ({ signal, train }) => `Set the route from ${signal} for ${train ?? "the next train"}, before any other?`,
  },
  "cancel-route": {
    label: "Cancel route",
    keys: ["signal"],
    question: ({ signal }) => `Hold ${signal} at stop, and release its route as soon as that is safe?`,
  },
  shorten: {
    label: "Shorten MA",
    keys: ["train", "at_m"],
    question: ({ train, at_m }) => `Ask ${train} to end its authority at ${at_m} m along its route?`,
  },
  "on-sight": {
    label: "Pass on sight",
    keys: ["train", "signal"],
    question: ({ train, signal }) => `Let ${train} pass ${signal} at stop, on sight?`,
  },
  shunt: {
    label: "Shunt route",
    keys: ["train", "signal"],
    question: ({ train, signal }) => `Let ${train} pass ${signal} as a shunting move?`,
  },
  "release-route": {
    label: "Release route",
    keys: ["signal", "passed?"],
    question: ({ signal, passed }) =>
      passed === "true"
        ? `Free the route from ${signal} at once, with the whole train past its points?`
        : `Free the route from ${signal} at once, and detain its train${passed ? " short of the signal" : ""}?`,
  },
  "move-points": {
    label: "Move points",
    keys: ["points", "track"],
    question: ({ points, track }) => `Throw ${points} to ${track}, even if their section reads occupied?`,
  },
  "remove-train": {
    label: "Remove train",
    keys: ["train"],
    question: ({ train }) => `Free all that ${train} holds, and end its session?`,
  },
};

export const COMMAND_NAMES = Object.keys(COMMANDS).filter((name) => name !== "stop-all");

function signalAhead({ railway, trains }, name) {
  const train = trains.get(name);
  if (train?.front_m === undefined) return undefined;
  const ahead = railway.signals
    .filter(({ track, forward }) => train.way.legOf.get(track)?.forward === forward)
    .map((signal) => [train.way.distanceOf(signal.track, signal.at_m), signal.id])
    .filter(([at_m]) => at_m >= train.front_m - train.bound_m);
  return ahead.sort((a, b) => a[0] - b[0])[0]?.[1];
}

function fieldsFor(store, given) {
  const { tracks, named } = store.railway;
  const branches = named.points.get(given.points)?.branches.map(([track]) => tracks[track].id);
  return {
    train: { label: "Train", suggestions: [...store.trains.keys()] },
    signal: { label: "Signal", suggestions: [...named.signal.keys()], value: signalAhead(store, given.train) },
    points: { label: "Points", suggestions: [...named.points.keys()] },
    track: {
      label: "Track",
      suggestions: branches ?? [...named.track.keys()],
      value: tracks.length === 1 ? tracks[0].id : null,
    },
    passed: {
      label: "The train is",
      choices: [["", "where the track circuits show"], ["false", "short of the signal"], ["true", "past the points"]],
    },
    from_m: { label: "From (m)", type: "number", hint: "its start" },
    to_m: { label: "To (m)", type: "number", hint: "its end" },
    at_m: { label: "End at (m)", type: "number", hint: "along the train's route" },
    speed_kmh: { label: "Speed (km/h)", type: "number" },
    reason: { label: "Reason", hint: "for the journal" },
  };
}

const newId = () => crypto.getRandomValues(new Uint32Array(1))[0].toString(16).padStart(8, "0");

export function command(store, name, given = {}) {
  const { label, kind = name, keys, question } = COMMANDS[name];
  const known = fieldsFor(store, given);
  const fields = {};
  for (const text of [...keys, "reason?"]) {
    const key = text.replace("?", "");
    fields[key] = { ...known[key], optional: text !== key, value: given[key] ?? known[key].value };
  }
  // The same values go with the same id, so that trying again cannot give a directive twice.
  const ids = {};
  async function send(values) {
    const key = JSON.stringify(values);
    const passed = values.passed && values.passed === "true";
    try {
      return await request("dispatch", { id: (ids[key] ??= newId()), kind, ...values, passed });
    } catch (error) {
      if (error.status === 400) delete ids[key]; // A refused release has used its id up.
      throw error;
    }
  }
  const condition = store.railway.make_sure[kind];
  const caution = condition && `This is an emergency command. First make sure that ${condition}.`;
  ask({ title: label, fields, question, caution, send, dangerous: kind === "emergency-stop" || Boolean(caution) });
}

export function commandButton(store, name, given) {
  const { label, kind } = COMMANDS[name];
  return button(label, () => command(store, name, given), { class: kind === "emergency-stop" && "danger" });
}

export function revoke({ id, text }) {
  const send = () => request("dispatch", { kind: "revoke", id });
  ask({ title: "Revoke", question: () => `End the ${text}?`, send });
}

export function confirmDirectives() {
  ask({
    title: "Confirm the directives",
    question: () => "Are the directives listed all that should be in force? Traffic will then run.",
    send: () => request("dispatch", { kind: "confirm" }),
  });
}
