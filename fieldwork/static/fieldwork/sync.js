// Sending entries and fetching lists. An entry leaves the phone only once the office has answered for it.
"use strict";

const Sync = {
  // "online", "offline", "signin" or "denied".
  link: "online",
  // What `link` becomes if the request that is under way fails.
  failure: "offline",
  onChange: async () => {},
  queue: Promise.resolve(),
  AT_ONCE: 20,
  WAIT: 20_000,
  FRESH_FOR: 3_600_000,
  // Customers' names do not stay on a phone that no longer signs in.
  KEPT_FOR: 7 * 86_400_000,

  // Null if the office does not have it for this reader.
  async ask(url, body) {
    const token = document.cookie.match(/(?:^|; )csrftoken=([^;]+)/)?.[1] ?? "";
    const post = body && { method: "POST", body: JSON.stringify(body), headers: { "X-CSRFToken": token } };
    const abort = new AbortController();
    setTimeout(() => abort.abort(), Sync.WAIT);
    Sync.failure = "offline";
    const response = await fetch(url, { redirect: "manual", signal: abort.signal, ...post });
    if (response.type === "opaqueredirect") Sync.failure = "signin";
    if (response.status === 403) Sync.failure = body ? "signin" : "denied";
    if (response.status === 404) return null;
    if (!response.ok) throw new Error(`${url}: ${response.status}`);
    return response;
  },

  // One at a time, so that a list that was fetched before an entry arrived cannot overwrite its answer.
  inTurn(work) {
    Sync.queue = Sync.queue.then(async () => {
      try {
        await work();
        Sync.link = "online";
      } catch {
        Sync.link = Sync.failure;
        if (Sync.link === "denied") await Sync.forget();
      }
      await Sync.onChange();
    }).catch(console.error);
    return Sync.queue;
  },

  async add(entry) {
    const key = [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0"));
    await Store.write((entries) => entries.add({ ...entry, key: key.join(""), made_at: new Date().toISOString() }));
  },

  async send() {
    for (let after = 0; ; ) {
      const { entries, lists } = await Store.read();
      const some = entries.filter((entry) => entry.order > after).slice(0, Sync.AT_ONCE);
      if (!some.length) return;
      const { answers } = await (await Sync.ask("entries/", some)).json();
      await Store.write((stored, storedLists) => {
        some.forEach((entry, place) => {
          const { kept, state, problem } = answers[place];
          if (!kept) return;
          stored.delete(entry.order);
          const list = lists[entry.visit ? "day" : `route ${entry.route}`];
          const item = (entry.visit ? list?.visits : list?.lines)?.find(({ id }) => id === (entry.visit ?? entry.meter));
          if (!item) return;
          Object.assign(item, Sync.typed(entry), { state, problem });
          storedLists.put(list);
        });
      });
      after = some.at(-1).order;
    }
  },

  typed: ({ value, max_hourly, daytime, date }) => ({ value, max_hourly, daytime, date }),

  // Routes are fetched if they are old, or if `wanted` says so.
  async fetchLists(wanted) {
    const day = await (await Sync.ask("day/")).json();
    const { lists } = await Store.read();
    const own = lists.day?.reader === day.reader;
    const names = own ? day.routes.map(({ id }) => `route ${id}`) : [];
    // A visit that was refused is still booked, and keeps its reason.
    for (const visit of own ? day.visits : []) {
      const { state, problem } = lists.day.visits.find(({ id }) => id === visit.id) ?? {};
      if (state === "conflict") Object.assign(visit, { state, problem });
    }
    await Store.write((_entries, stored) => {
      for (const name of Object.keys(lists)) if (!names.includes(name)) stored.delete(name);
      stored.put({ ...day, name: "day", fetched: Date.now() });
    });
    for (const { id } of day.routes) {
      const kept = own && lists[`route ${id}`];
      const fresh = kept && Date.now() - kept.fetched < Sync.FRESH_FOR && day.today.startsWith(kept.month);
      if (fresh && !wanted(id)) continue;
      await Sync.onChange();
      const route = await (await Sync.ask(`routes/${id}/`))?.json();
      if (route) await Store.write((_entries, stored) => stored.put({ ...route, name: `route ${id}`, fetched: Date.now() }));
    }
  },

  refresh: (wanted = () => false) => Sync.inTurn(() => Sync.send().then(() => Sync.fetchLists(wanted))),

  // Entries stay: they name no customer, and wait for the next sign-in.
  forget: () => Store.write((_entries, lists) => lists.clear()),
};
