// Runs before Neo4j Browser does, and fills the local storage that Browser reads as it starts.
// The user's own favourites stay, and so do their changes to the style until ours changes.
function applyPreset(preset) {
  const FOLDER = "resilience";
  const read = (key, fallback) => JSON.parse(localStorage.getItem(key)) ?? fallback;
  const write = (key, value) => localStorage.setItem(key, JSON.stringify(value));
  const notOurs = (key) => read(key, []).filter((item) => !String(item.id).startsWith(FOLDER));

  if (localStorage.getItem("resilience.style") !== JSON.stringify(preset.style)) {
    write("resilience.style", preset.style);
    write("neo4j.grass", preset.style);
  }

  const favourites = preset.queries.map(([name, content]) => ({ id: `${FOLDER}-${name}`, folder: FOLDER, content }));
  write("neo4j.folders", [{ id: FOLDER, name: "Resilience" }, ...notOurs("neo4j.folders")]);
  write("neo4j.documents", [...favourites, ...notOurs("neo4j.documents")]);

  write("neo4j.settings", {
    initCmd: "", // the server opens our guide in place of Neo4j's
    autoComplete: false, // draw the links that a query chose, not every link between its nodes
    theme: "normal",
    allowCrashReports: false,
    allowUserStats: false,
    ...read("neo4j.settings", {}),
  });
}
