// Bar charts of queue waits, spot use, completed last miles and tonnes.

import { $, h, patch, svg } from "../dom.js";
import { state } from "../state.js";
import { count, duration } from "../words.js";
import { shortTime } from "./time.js";

const [LEFT, TOP, FOOT] = [38, 9, 15];

const percent = (share) => `${+(share * 100).toPrecision(2)}%`;
const seconds = (value) => (value < 10 ? `${+value.toFixed(1)} s` : duration(value));
const tonnes = (value) => (value < 1000 ? `${value} t` : `${+(value / 1000).toFixed(1)} kt`);

const CHARTS = [
  {
    title: "Queue wait",
    field: "QueueWaitSeconds",
    words: seconds,
    tops: [2, 10, 20, 40, 60, 120, 240, 600, 1200, 2400, 3600],
    summary: ({ QueueWaitSeconds: { Mean, Max } }) =>
      Mean !== null && `mean ${seconds(Mean)}, max ${seconds(Max)}`,
  },
  {
    title: "Spot use",
    field: "SpotUse",
    words: percent,
    tops: [0.02, 0.1, 0.2, 0.5, 1],
    summary: ({ SpotUse }) => SpotUse !== null && `${percent(SpotUse)} of the time`,
  },
  {
    title: "Last miles",
    field: "LastMiles",
    words: count,
    tops: [2, 4, 10, 20, 40, 100, 200, 400, 1000],
    summary: ({ LastMiles }) => `${count(LastMiles)} completed`,
  },
  {
    title: "Tonnes",
    field: "TonnesLoaded",
    words: tonnes,
    tops: [200, 400, 1000, 2000, 4000, 10000, 20000, 40000, 100000],
    summary: ({ TonnesLoaded, TonnesDumped }) =>
      `${tonnes(TonnesLoaded)} loaded, ${tonnes(TonnesDumped)} dumped`,
  },
];

function plot({ field, words, tops }, { series, since, until, barMs, readAt }, { width, height }) {
  const most = Math.max(...series.map((bar) => bar[field]));
  const top = tops.find((each) => each >= most) ?? Math.ceil(most / tops.at(-1)) * tops.at(-1);
  const x = (time) => LEFT + ((width - LEFT) * (time - since)) / (until - since);
  const y = (value) => Math.round(TOP + (height - TOP - FOOT) * (1 - value / top)) + 0.5;
  const rule = (value) => [
    svg("line", { x1: LEFT, x2: width, y1: y(value), y2: y(value) }),
    svg("text", { x: LEFT - 5, y: y(value) + 3, "text-anchor": "end" }, value ? words(value) : "0"),
  ];
  const bar = ({ Start, [field]: value }) => {
    const [start, wide] = [Date.parse(Start), x(since + barMs) - LEFT];
    const box = {
      x: x(start) + wide * 0.12,
      width: wide * 0.76,
      y: y(value),
      height: y(0) - y(value),
    };
    return svg("rect", box, svg("title", null, `${shortTime(start)}: ${words(value)}`));
  };
  const { time } = state.past;
  const at = time >= since && x(Math.min(time, until));
  return [
    [0, top / 2, top].map(rule),
    svg("text", { x: LEFT, y: height - 2 }, shortTime(since)),
    svg("text", { x: width, y: height - 2, "text-anchor": "end" }, shortTime(readAt)),
    svg("g", null, series.filter((each) => each[field]).map(bar)),
    at && svg("line", { class: "moment", x1: at, x2: at, y1: TOP - 4, y2: y(0) + 3 }),
  ];
}

let drawnFrom = [];

export function renderCharts({ stats, fault }) {
  if (!$("charts").checkVisibility()) return; // They have no size to be drawn at.
  const from = [stats, fault, state.past.time, innerWidth, innerHeight];
  if (from.every((each, index) => each === drawnFrom[index])) return;
  drawnFrom = from;
  const size = $("charts").querySelector("svg")?.getBoundingClientRect();
  const absent = fault && state.live.historyPercent === null ? fault : "loading…";
  const figure = (chart) => {
    const summary = stats ? chart.summary(stats.site) || "none yet" : absent;
    return h(
      "figure",
      null,
      h("figcaption", null, h("b", null, chart.title), h("span", { title: summary }, summary)),
      svg(
        "svg",
        { role: "img", "aria-label": `${chart.title} over time` },
        stats && size && plot(chart, stats, size),
      ),
    );
  };
  patch($("charts"), CHARTS.map(figure));
}
