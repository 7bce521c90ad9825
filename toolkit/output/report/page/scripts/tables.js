// Sorting for every table, and searching and paging for the rankings, which can have a row for each asset.

const PAGE_ROWS = 15;
const alphabet = new Intl.Collator("en", { numeric: true });
const isEmpty = (value) => value === null || value === "";
const folded = (text) =>
  text
    .normalize("NFD")
    .replace(/\p{Diacritic}/gu, "")
    .toLowerCase();

/** Empty cells go last in either direction. */
function sortedBy(rows, valueOf, direction) {
  const keyed = rows.map((row) => ({ row, value: valueOf(row) }));
  const filled = keyed.filter(({ value }) => !isEmpty(value));
  const numeric = filled.every(({ value }) => typeof value === "number");
  filled.sort((a, b) => direction * (numeric ? a.value - b.value : alphabet.compare(a.value, b.value)));
  return filled.concat(keyed.filter(({ value }) => isEmpty(value))).map(({ row }) => row);
}

/** Turns the headings into buttons that call `sort(column, direction)`. */
function sortOnClick(table, sort) {
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    const onclick = () => {
      const rising = heading.ariaSort !== "ascending";
      for (const other of headings) other.ariaSort = null;
      heading.ariaSort = rising ? "ascending" : "descending";
      sort(column, rising ? 1 : -1);
    };
    if (heading.textContent) heading.replaceChildren(element("button", { onclick }, heading.textContent));
  });
}

function startSorting() {
  const valueOf = (cell) => (cell.dataset.value ? Number(cell.dataset.value) : cell.textContent.trim());
  for (const table of document.querySelectorAll("table.sortable")) {
    const body = table.tBodies[0];
    sortOnClick(table, (column, direction) => {
      body.append(...sortedBy([...body.rows], (row) => valueOf(row.cells[column]), direction));
    });
  }
}

/** Fills the `ranking` macro of the template. A column has heading, value(row), and maybe show(row) and className. */
function startRanking(box, allRows, columns, wordsOf) {
  const [table, search, status] = ["table", "input", "output"].map((tag) => box.querySelector(tag));
  const [previous, next] = box.querySelectorAll(".pager button");
  const words = new Map();
  let ordered = allRows;
  let found = allRows;
  let first = 0;

  function cell(row, { value, show = value, className = "" }) {
    return element("td", { className }, show(row));
  }

  function showFrom(position) {
    first = position;
    const page = found.slice(first, first + PAGE_ROWS);
    table.tBodies[0].replaceChildren(
      ...page.map((row) => element("tr", {}, ...columns.map((each) => cell(row, each)))),
    );
    status.value = page.length
      ? `${whole(first + 1)}–${whole(first + page.length)} of ${whole(found.length)}`
      : "No match";
    previous.disabled = first === 0;
    next.disabled = first + PAGE_ROWS >= found.length;
  }

  function matches(row, terms) {
    if (!words.has(row)) words.set(row, folded(wordsOf(row)));
    return terms.every((term) => words.get(row).includes(term));
  }

  function filter() {
    const terms = folded(search.value).split(/\s+/).filter(Boolean);
    found = terms.length ? ordered.filter((row) => matches(row, terms)) : ordered;
    showFrom(0);
  }

  const headings = columns.map(({ heading, className = "" }) => element("th", { scope: "col", className }, heading));
  table.tHead.append(element("tr", {}, ...headings));
  headings[0].ariaSort = "ascending";
  sortOnClick(table, (column, direction) => {
    ordered = sortedBy(allRows, columns[column].value, direction);
    filter();
  });
  search.autocomplete = "off"; // or else Back restores the words, but not the rows
  search.oninput = filter;
  previous.onclick = () => showFrom(first - PAGE_ROWS);
  next.onclick = () => showFrom(first + PAGE_ROWS);
  showFrom(0);
}
