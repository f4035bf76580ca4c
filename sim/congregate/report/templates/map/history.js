// The steps by which marks were made: each a list of [key, mark], the oldest step first.
// All tabs that show one list share one history. A tab reads it again before it adds or undoes a
// step, so that it never writes an old state over another tab's marks.
class MarkHistory {
  // `changed` is called after each change, in whichever tab it was made.
  constructor(signature, changed) {
    Object.assign(this, { changed, name: `congregate steps ${signature}`, steps: [], isStored: true });
    this.withStorage(storage => {
      const snapshot = storage.getItem(`congregate marks ${signature}`); // as earlier reports stored them
      if (snapshot) this.steps = [JSON.parse(snapshot)];
    });
    this.read();
    for (const event of ["storage", "pageshow"]) addEventListener(event, () => { this.read(); changed(); });
  }

  read() { this.withStorage(storage => { this.steps = JSON.parse(storage.getItem(this.name)) ?? this.steps; }); }

  add(step) { this.edit(() => this.steps.push(step)); }

  undo() { this.edit(() => this.steps.pop()); }

  edit(change) {
    this.read();
    change();
    this.withStorage(storage => storage.setItem(this.name, JSON.stringify(this.steps)));
    this.changed();
  }

  // A browser's storage may be forbidden or full. The steps then last until the page is closed.
  withStorage(use) {
    try {
      if (this.isStored) use(localStorage);
    } catch {
      this.isStored = false;
    }
  }
}
