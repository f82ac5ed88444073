// Ties the panels together. On news from the daemon, each fetches just what it shows.
import { alertsPanel } from "./alerts.js";
import { Refusal, get, paced } from "./api.js";
import { classesPanel } from "./classes.js";
import { noteFailure, noteUpdate, stayConnected } from "./connection.js";
import { fill, find, onClick } from "./dom.js";
import { time } from "./format.js";
import { historyPanel } from "./history.js";
import { linksPanel, showLinkFacts } from "./links.js";
import { sourcesPanel } from "./sources.js";
import { followTheme } from "./theme.js";
import { showVerdict } from "./verdict.js";
import { whatIfPanel } from "./what-if.js";

// The link that the user chose is in the address. Until there is one, the page follows the riskiest.
const chosenName = () => new URLSearchParams(location.hash.slice(1)).get("link");
const choose = (link) => window.history.replaceState(null, "", `#${new URLSearchParams({ link })}`);
let shownName = null;

async function linkToShow(riskiest) {
  const name = chosenName() ?? shownName;
  if (name === null || name === riskiest?.name) return riskiest;
  const [link] = (await get("links", { name })).links;
  // Among links that are equally well, the lead changes too often to follow.
  const asRisky = link?.state === riskiest.state && !riskiest.hurt_classes;
  return link && (chosenName() !== null || asRisky) ? link : riskiest;
}

async function showAll() {
  const [summary, { links: [riskiest] }] = await Promise.all([get("summary"), get("links", { limit: 1 })]);
  const link = await linkToShow(riskiest);
  shownName = link?.name ?? null;
  find("main").hidden = false;
  find("#link").hidden = !link;
  showVerdict(summary, riskiest);
  fill(find("#about"), `flowcast ${summary.version} · last solved in ${time(summary.solve_s)}`);
  if (link) {
    showLinkFacts(link);
    showWhatIf(link.name);
  }
  await Promise.all([showAlerts(summary), showLinks(link?.name), showClasses(link?.name), showSources(summary),
    link && showHistory(link, summary)]);
  noteUpdate(summary);
}

const refresh = paced(() => showAll().catch((error) => {
  noteFailure(error);
  if (!(error instanceof Refusal)) console.warn(error);
}));

followTheme(refresh.now);
const showAlerts = alertsPanel(refresh.now);
const showLinks = linksPanel(refresh.now);
const showClasses = classesPanel(refresh.now);
const showSources = sourcesPanel(refresh.now);
const showHistory = historyPanel(refresh.now);
const showWhatIf = whatIfPanel(() => chosenName() === shownName || choose(shownName));

onClick(find("main"), "data-link", (link) => {
  choose(link);
  refresh.now();
  const { top } = find("#link").getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) find("#link").scrollIntoView({ behavior: "smooth" });
});
addEventListener("hashchange", refresh.now);
stayConnected(refresh.soon);
