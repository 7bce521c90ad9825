// Runs before Neo4j Browser does, and fills the local storage that Browser reads as it starts.
// The user's own favourites stay, and so do their edits to ours, and their changes to the style until ours changes.
function applyPreset(preset) {
  const TABLES = "resilience";
  const PICTURES = "resilience-pictures";
  const read = (key, fallback) => JSON.parse(localStorage.getItem(key)) ?? fallback;
  const write = (key, value) => localStorage.setItem(key, JSON.stringify(value));

  if (localStorage.getItem("resilience.style") !== JSON.stringify(preset.style)) {
    write("resilience.style", preset.style);
    write("neo4j.grass", preset.style);
  }

  const folders = read("neo4j.folders", []);
  const ourFolders = [{ id: TABLES, name: "Resilience" }, { id: PICTURES, name: "Resilience pictures" }];
  write("neo4j.folders", [...ourFolders.filter(({ id }) => !folders.some((each) => each.id === id)), ...folders]);

  // A favourite was edited if it differs from the text that we last offered. Earlier releases kept no such record.
  const offered = read("resilience.favourites", {});
  const isEdited = ({ id, content }) => id in offered && content !== offered[id];
  const ours = preset.queries.flatMap(({ name, table, picture }) => [
    { id: `${TABLES}-${name}`, folder: TABLES, content: table },
    { id: `${PICTURES}-${name}`, folder: PICTURES, content: picture },
  ]);
  const stored = new Map(read("neo4j.documents", []).map((each) => [each.id, each]));
  const favourites = ours.map((fresh) => {
    const kept = stored.get(fresh.id) ?? fresh;
    stored.delete(fresh.id);
    return kept !== fresh && isEdited(kept) ? kept : { ...kept, content: fresh.content };
  });
  const others = [...stored.values()].filter((each) => !(each.id in offered) || isEdited(each));
  write("neo4j.documents", [...favourites, ...others]);
  write("resilience.favourites", Object.fromEntries(ours.map(({ id, content }) => [id, content])));

  write("neo4j.settings", {
    initCmd: "", // the server opens our guide in place of Neo4j's
    autoComplete: false, // draw the links that a query chose, not every link between its nodes
    theme: "normal",
    allowCrashReports: false,
    allowUserStats: false,
    ...read("neo4j.settings", {}),
  });

  // Say how to log in, and let a table's cells wrap, so that its last columns are in sight.
  const sheet = document.createElement("style");
  sheet.textContent = `form:has([data-testid=password])::before {
    content: "Log in as neo4j. The password is in the file neo4j-home/password of your workspace, "
      "whose path the command “resilience db status” prints.";
    display: block; max-width: 40em; margin-bottom: 12px; padding: 8px 12px; background: #FFF4CC; color: #14171C;
  }
  .relatable__table-body-cell { padding-top: 5px !important; padding-bottom: 5px !important; }
  .relatable__table-body-cell:nth-child(n + 7):last-child { width: 21em; }
  .relatable__table-body-cell span { white-space: pre-wrap !important; }`;
  document.head.append(sheet);
}
