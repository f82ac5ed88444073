// The classes: what is predicted, beside what was measured and what was promised.
import { find, h } from "./dom.js";
import { MEASURES, UNKNOWN, known, tightest } from "./format.js";
import { List } from "./list.js";
import { goal, name, prediction, stateBadge } from "./parts.js";

const keysOf = (row) => (row.type === "streaming" ? ["blocking", "blocking_range", "measured_blocking"]
  : ["delay_s", "delay_range_s", "measured_delay_s"]);

function predicted(row) {
  const [key, rangeKey] = keysOf(row);
  const { format } = MEASURES[key];
  const [low, high] = (row[rangeKey] ?? []).map((end) => (known(end) ? format(end) : "unbounded"));
  return [h("span", null, prediction(row, key)), low !== high && h("small", null, `${low} to ${high}`)];
}

function measured(row) {
  const [key, , measuredKey] = keysOf(row);
  return h("span", null, row[measuredKey] === 0 ? "0%" : MEASURES[key].format(row[measuredKey]));
}

function objective(row) {
  const key = tightest(row, (measure) => row[measure]);
  const value = row.objective[key];
  return [h("span", null, goal(key, value)), known(value) && key !== keysOf(row)[0]
    && h("small", null, MEASURES[key].label)];
}

const COLUMNS = [
  { title: "Class", sort: "name",
    cell: (row) => [h("b", null, name(row.name)), h("small.small", null, row.type),
      h("span.phone", null, stateBadge(row.state))] },
  { title: "State", sort: "risk", style: ".small", cell: (row) => stateBadge(row.state) },
  { title: "Predicted", sort: "delay_s", style: ".number", cell: predicted },
  { title: "Measured", sort: "measured_delay_s", style: ".number", cell: measured },
  { title: "Objective", style: ".number", cell: objective },
  { title: "95th percentile", sort: "delay_p95_s", style: ".number.wide",
    cell: (row) => (row.type === "streaming" ? UNKNOWN : prediction(row, "delay_p95_s")) },
  { title: "Throughput", sort: "throughput_bps", style: ".number.medium",
    cell: (row) => prediction(row, "throughput_bps") },
  { title: "Bottleneck", sort: "bottleneck", style: ".medium",
    cell: ({ bottleneck }) => (bottleneck === null ? UNKNOWN
      : h("button.plain", { type: "button", "data-link": bottleneck }, name(bottleneck))) },
  { title: "Method", sort: "method", style: ".wide",
    cell: (row) => [h("span.quiet", null, row.method ?? UNKNOWN, row.refined && ", refined by simulation"),
      row.note && h("small", null, name(row.note))] },
];

export function classesPanel(onChange) {
  const list = new List("classes", 15, onChange);
  const [onLink, state] = [find("#on-link"), find("#class-state")];
  for (const control of [onLink, state]) control.addEventListener("change", () => list.change({}));
  return async (link) => {
    const rows = await list.fetch({ link: onLink.checked ? link : undefined, state: state.value });
    list.showTable(COLUMNS, rows, "No class matches.");
  };
}
