// A click on a column's head sorts its table, and another reverses that. Empty cells stay last.
"use strict";
for (const table of document.querySelectorAll("table.sortable")) {
  const heads = [...table.tHead.rows[0].cells];
  heads.forEach((head, column) => head.addEventListener("click", () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    heads.forEach((other) => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const keyed = [...table.tBodies[0].rows].map((row) => {
      const cell = row.cells[column];
      return { row, key: "order" in cell.dataset ? Number(cell.dataset.order) : cell.textContent };
    });
    keyed.sort((a, b) => {
      if (a.key === "" || b.key === "") return (a.key === "") - (b.key === "");
      return sign * (typeof a.key === "number" ? a.key - b.key : a.key.localeCompare(b.key));
    });
    const body = document.createElement("tbody");
    keyed.forEach(({ row }) => body.append(row));
    table.tBodies[0].replaceWith(body);
  }));
}
