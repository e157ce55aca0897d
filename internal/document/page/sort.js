// Each heading of a ranking sorts by its column: rising at first, and falling at the next click.
// Cells without a figure come last either way.
for (const table of document.querySelectorAll("table.ranking")) {
  const body = table.tBodies[0], ranked = [...body.rows], heads = [...table.tHead.rows[0].cells];
  heads.forEach((head, column) => {
    const button = document.createElement("button");
    button.append(head.firstChild ?? "");
    head.prepend(button);
    const figures = ranked.some(row => row.cells[column].dataset.value !== undefined);
    head.addEventListener("click", () => {
      const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      heads.forEach(other => other.removeAttribute("aria-sort"));
      head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      body.append(...ranked.slice().sort((first, second) => {
        const a = first.cells[column], b = second.cells[column];
        if (!figures) return sign * a.textContent.localeCompare(b.textContent, "en", {numeric: true});
        const x = a.dataset.value, y = b.dataset.value;
        return x === undefined || y === undefined ? (x === undefined) - (y === undefined) : sign * (x - y);
      }));
    });
  });
}
