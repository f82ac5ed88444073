// A list that the daemon searches, sorts and pages, so that the page never holds more than it shows.
import { get } from "./api.js";
import { fill, find, h, onClick } from "./dom.js";
import { count } from "./format.js";

export class List {
  constructor(kind, limit, onChange) {
    this.kind = kind;
    this.section = find(`#${kind}`);
    this.search = this.section.querySelector("input[type=search]");
    this.query = { offset: 0, limit, sort: "risk", order: "desc" };
    this.onChange = onChange;
    this.search.addEventListener("input", () => this.change({ search: this.search.value }));
    onClick(this.section, "data-offset", (offset) => this.change({ offset: Number(offset) }));
    onClick(this.section, "data-sort", (sort) => {
      const ascending = sort === this.query.sort ? this.query.order === "desc" : sort === "name";
      this.change({ sort, order: ascending ? "asc" : "desc" });
    });
  }

  change(changes) {
    Object.assign(this.query, { offset: 0 }, changes);
    this.onChange();
  }

  async fetch(filters) {
    const answer = await get(this.kind, { ...this.query, ...filters });
    if (answer.offset > 0 && answer.offset >= answer.total) this.change({});
    this.showPager(answer);
    return answer[this.kind];
  }

  showPager({ total, offset }) {
    const { limit } = this.query;
    const step = (label, to, possible) =>
      h("button", { type: "button", "data-offset": to, disabled: possible ? undefined : "" }, label);
    fill(this.section.querySelector(".pager"), total > limit && [
      h("span", null, `${count(offset + 1)}–${count(Math.min(offset + limit, total))} of ${count(total)}`),
      step("Back", offset - limit, offset > 0),
      step("Next", offset + limit, offset + limit < total),
    ]);
  }

  // Each column has a `title`, a `cell` made from a row, and perhaps a `style` and a key to `sort` by.
  showTable(columns, rows, emptiness) {
    const direction = this.query.order === "asc" ? "ascending" : "descending";
    const heading = ({ title, sort, style = "" }) =>
      h(`th${style}`, { scope: "col", "aria-sort": sort === this.query.sort ? direction : undefined },
        sort ? h("button.plain", { type: "button", "data-sort": sort }, title) : title);
    const line = (row) => h("tr", null, columns.map(({ cell, style = "" }) => h(`td${style}`, null, cell(row))));
    fill(this.section.querySelector("table"),
      h("thead", null, h("tr", null, columns.map(heading))),
      h("tbody", null, rows.length ? rows.map(line)
        : h("tr", null, h("td.empty", { colspan: columns.length }, emptiness))));
  }
}
