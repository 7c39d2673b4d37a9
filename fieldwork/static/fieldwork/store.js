// What the phone keeps on its disk: `entries` until the office has them, and `lists` of routes and visits.
"use strict";

const Store = {
  open() {
    return new Promise((resolve, reject) => {
      const request = indexedDB.open("kenshin", 1);
      request.onupgradeneeded = () => {
        request.result.createObjectStore("entries", { keyPath: "order", autoIncrement: true });
        request.result.createObjectStore("lists", { keyPath: "name" });
      };
      request.onsuccess = () => resolve(request.result);
      request.onerror = () => reject(request.error);
    });
  },

  // Resolves once all that `work` did is on the disk. Safari drops an idle connection, so each call opens its own.
  async run(mode, work) {
    const database = await Store.open();
    return new Promise((resolve, reject) => {
      const transaction = database.transaction(["entries", "lists"], mode, { durability: "strict" });
      const result = work(transaction.objectStore("entries"), transaction.objectStore("lists"));
      transaction.oncomplete = () => resolve(result);
      transaction.onabort = () => reject(transaction.error);
    }).finally(() => database.close());
  },

  write: (work) => Store.run("readwrite", work),

  async read() {
    const [entries, lists] = await Store.run("readonly", (...stores) => stores.map((store) => store.getAll()));
    return { entries: entries.result, lists: Object.fromEntries(lists.result.map((list) => [list.name, list])) };
  },
};
