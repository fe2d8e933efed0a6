// The controls of a simulated field: failures, more trains and the clock.

import { request } from "./api.js";
import { ask } from "./dialog.js";
import { button, element } from "./dom.js";
import { sentence } from "./format.js";
import { Table } from "./table.js";

const SPEEDS = [1, 2, 5, 10, 15, 30];

/** By what they happen to. Each is an event that a scenario can have. */
const FAILURES = {
  train: {
    "gnss-loss": "GNSS loss",
    "gnss-drift": "GNSS drift",
    "radio-loss": "Radio loss",
    "onboard-failure": "On-board failure",
    "integrity-loss": "Integrity loss",
    "sudden-stop": "Sudden stop",
    "train-parts": "Train parts",
    "stm-failure": "STM failure",
    "no-acknowledgement": "No acknowledgement",
  },
  section: { "section-stuck": "Section stuck", "section-dropout": "Section drops out" },
  points: { "points-stuck": "Points stuck", "points-undetected": "Points undetected" },
  signal: { "false-clear": "False clear" },
  group: { "balise-missed": "Balises missed" },
  service: {
    "centre-crash": "Active centre",
    "centre-down": "Both centres",
    "interlocking-down": "Interlocking",
    "fallback-down": "Fallback",
    "broker-down": "Broker",
    "store-down": "Store",
  },
};
const EXTRAS = {
  "train-parts": { rear_m: { label: "Left behind (m)", type: "number", value: 25 } },
  "gnss-drift": { drift_mps: { label: "Drift (m/s)", type: "number", value: 1 } },
};

const steer = (action, values) => request("simulator", { action, ...values });

function subjectField(store, of, kind) {
  const { areas } = store.frame;
  if (of === "service") {
    const choices = areas.map((area) => [area, area]);
    return kind.startsWith("centre") && areas.length > 1 ? { subject: { label: "Area", choices } } : {};
  }
  const { named, group_ids } = store.railway;
  const names = { ...named, train: store.trains, group: new Set(group_ids) }[of];
  const value = store.chosen?.kind === of ? store.chosen.id : null;
  return { subject: { label: sentence(of), suggestions: [...names.keys()], value } };
}

function inject(store, of, kind) {
  const label = FAILURES[of][kind];
  ask({
    title: of === "service" ? `Kill: ${label.toLowerCase()}` : label,
    fields: {
      ...subjectField(store, of, kind),
      ...EXTRAS[kind],
      for_s: { label: "For (s)", type: "number", optional: true, hint: "until it is repaired", value: 60 },
    },
    question: ({ subject, for_s }) =>
      `Inject ${kind}${subject ? ` on ${subject}` : ""}, ${for_s ? `for ${for_s} s` : "until it is repaired"}?`,
    send: (values) => steer("fail", { kind, ...values }),
  });
}

function addTrain({ railway, trains, frame }) {
  let number = 1;
  while (trains.has(`X${number}`) || frame.simulator?.added.includes(`X${number}`)) number++;
  const ways = railway.ways.map(([like, from, to]) => [like, `${from === to ? from : `${from} → ${to}`}, as ${like}`]);
  ask({
    title: "Add a train",
    fields: {
      train: { label: "Id", value: `X${number}` },
      like: { label: "Route", choices: ways },
      stock: { label: "Class", choices: railway.classes.map((name) => [name, name]), value: "regional-express" },
      equipped: { label: "Equipped", type: "checkbox", value: Boolean(frame.simulator?.launched) },
    },
    question: ({ train }) => `Send ${train} into the area now?`,
    send: (values) => steer("add", values),
  });
}

function changeSpeed(speed) {
  ask({
    title: "Clock speed",
    question: () => `Run every service's clock at ${speed} times real time?`,
    send: () => steer("speed", { speed }),
  });
}

function repair({ kind, subject }) {
  const send = () => steer("repair", { kind, subject });
  ask({ title: "Repair", question: () => `End ${kind}${subject && ` on ${subject}`}?`, send });
}

export function simulatorTab(store) {
  const failures = (of) =>
    Object.entries(FAILURES[of]).map(([kind, label]) => button(label, () => inject(store, of, kind)));
  const row = (title, ...children) => [element("h3", {}, title), element("div", { class: "buttons" }, ...children)];
  const speeds = SPEEDS.map((speed) => button(`${speed}×`, () => changeSpeed(speed)));
  const killers = failures("service");
  store.on("frame", () => {
    const { speed, simulator } = store.frame;
    speeds.forEach((node, i) => node.setAttribute("aria-pressed", SPEEDS[i] === speed));
    for (const node of [...speeds, ...killers]) node.disabled = !simulator?.launched;
  });
  const items = () => store.frame.simulator?.failures ?? [];
  return {
    items,
    count: () => items().length,
    controls: element(
      "div",
      { class: "controls" },
      row("Clock", element("div", { class: "switch" }, speeds), element("span", { class: "spacer" }),
        button("Add a train", () => addTrain(store))),
      row("Train", failures("train")),
      row("Track", ["section", "points", "signal", "group"].flatMap(failures)),
      row("Kill", killers),
    ),
    table: new Table({
      key: ({ kind, subject }) => `${kind} ${subject}`,
      columns: [
        ["Failure in force", 0, ({ kind, subject }) => `${kind} ${subject}`],
        [">Left", 100, ({ for_s }) => (for_s ? `${for_s} s` : "until repaired")],
        ["", 76, ({ kind, subject }) => ({ kind, subject }), (failure) => button("Repair", () => repair(failure))],
      ],
    }),
  };
}
