// Keeps the phone's page and its files, so that it opens with no signal. Routes and entries are in IndexedDB.
"use strict";

const { version, urls } = {{ kept|safe }};

self.addEventListener("install", (event) => {
  // A redirect leads to the login page, which must not be kept in the page's place.
  const requests = urls.map((url) => new Request(url, { cache: "reload", redirect: "error" }));
  event.waitUntil(caches.open(version).then((cache) => cache.addAll(requests)).then(() => self.skipWaiting()));
});

self.addEventListener("activate", (event) => {
  const older = caches.keys().then((names) => names.filter((name) => name !== version));
  event.waitUntil(older.then((names) => Promise.all(names.map((name) => caches.delete(name)))).then(() => clients.claim()));
});

self.addEventListener("fetch", (event) => {
  const { pathname, search } = new URL(event.request.url);
  if (event.request.method !== "GET" || search || !urls.includes(pathname)) return;
  const kept = caches.match(pathname, { cacheName: version, ignoreVary: true });
  event.respondWith(kept.then((response) => response ?? fetch(event.request)));
});
