// A link's load over time, with its interval, its thresholds and where the trend leads.
import { get } from "./api.js";
import { fill, find } from "./dom.js";
import { clock, count, known, load, roughly } from "./format.js";
import { Plot, line, multiples, roundStep } from "./plot.js";
import { colour } from "./theme.js";

const TIME_STEPS_S = [5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 86400];
const FORECAST_S = 900; // at most; a straight line says little about later
const LEAST_SHOWN_S = 30;
const REPLAY = { leastReports: 5, leastPace: 2 };

// In a replay the reports' clock outruns ours, and a trend means something only on theirs.
function timesOf({ times, report_times: theirs }) {
  const changes = theirs.map((_, i) => i).filter((i) => known(theirs[i]) && theirs[i] !== theirs[i - 1]);
  const [first, last] = [changes[1], changes[changes.length - 1]];
  const pace = (theirs[last] - theirs[first]) / (times[last] - times[first]);
  const forward = changes.every((at, i) => i === 0 || theirs[at] > theirs[changes[i - 1]] - 1);
  if (changes.length < REPLAY.leastReports || !forward || !(pace > REPLAY.leastPace)) return { times };
  let latest = theirs[changes[0]];
  return { pace, times: theirs.map((time) => (latest = time ?? latest)) };
}

function forecastOf(link, now, shown) {
  if (!link.trend_per_s || !known(link.utilization) || link.state === "stale") return [];
  const ahead = Math.min(link.time_to_heavy_s > 0 ? Math.max(1.15 * link.time_to_heavy_s, shown / 8) : shown / 5,
    shown, FORECAST_S);
  return [0, ahead].map((after) => ({ x: now + after, y: link.utilization + link.trend_per_s * after }));
}

function timeAxis(min, max, width) {
  const step = TIME_STEPS_S.find((size) => (max - min) / size <= width / 75) ?? roundStep(max - min, 4);
  const zone = 60 * new Date(1000 * max).getTimezoneOffset();
  return { min, max, ticks: multiples(step, min - zone, max - zone).map((tick) => tick + zone),
    format: (time) => clock(time, step < 60), describe: clock };
}

function loadAxis(values, thresholds) {
  const max = 1.06 * Math.max(thresholds.overload, ...values);
  const step = roundStep(max, 7);
  const min = Math.max(0, step * Math.floor((Math.min(thresholds.warning, ...values) - 0.05) / step));
  return { min, max, ticks: multiples(step, min, max), format: load };
}

function draw(plot, link, history, times) {
  const now = times[times.length - 1];
  const start = Math.min(times[0], now - LEAST_SHOWN_S);
  const forecast = forecastOf(link, now, now - start);
  const points = (values) => values.map((y, i) => ({ x: times[i], y }));
  const ink = colour("accent");
  const band = { borderWidth: 0, pointHoverRadius: 0, backgroundColor: `${ink}30` };
  const levels = ["warning", "heavy", "overload"];
  plot.draw({
    lines: [line(points(history.utilization), ink, { label: "Load" }),
      line(forecast, ink, { borderDash: [5, 4], pointHoverRadius: 0 }),
      line(points(history.utilization_low), ink, band),
      line(points(history.utilization_high), ink, { ...band, fill: "-1" })],
    x: timeAxis(start, forecast[1]?.x ?? now + (now - start) / 50, plot.chart.width),
    y: loadAxis(history.utilization.filter(known), link.thresholds),
    marks: [
      ...levels.map((level) => ({ kind: "level", y: link.thresholds[level], ink: colour(level), label: level })),
      forecast.length > 0 && { kind: "moment", x: now, ink: colour("quiet"), label: "forecast", side: 1 },
      known(link.utilization) && link.state !== "stale" && { kind: "dot", x: now, y: link.utilization, ink },
    ].filter(Boolean),
    describe: ({ dataIndex: i }) => load(history.utilization[i]) + (known(history.utilization_low[i])
      ? ` (${load(history.utilization_low[i])} to ${load(history.utilization_high[i])})` : ""),
  });
}

export function historyPanel(onChange) {
  const plot = new Plot(find("#history-plot"));
  const buttons = [...find("#spans").children];
  let chosen = null;
  for (const button of buttons) {
    button.addEventListener("click", () => {
      chosen = button;
      onChange();
    });
  }
  return async (link, summary) => {
    const span = chosen ?? buttons[summary.time - summary.started < Number(buttons[0].value) ? 0 : 1];
    for (const button of buttons) button.setAttribute("aria-pressed", button === span);
    const history = await get("history", { link: link.name, seconds: span.value });
    const { times, pace } = timesOf(history);
    const empty = !history.utilization.some(known);
    find("#history-plot").hidden = empty;
    if (!empty) draw(plot, link, history, times);
    fill(find("#history-note"), empty ? "There is no fresh data in this span." : [
      "The band is the 95% interval; a gap is stale or missing data. ",
      history.step_s > Math.max(1, 2 * summary.tick_s) && `Each point is the highest in ${roughly(history.step_s)}. `,
      pace && `A replay at about ${count(Number(pace.toPrecision(2)))}×, on the reports' own clock.`]);
  };
}
