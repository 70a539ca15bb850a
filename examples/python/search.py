"""Loads a NumPy matrix by binary COPY and searches it.  PGHOST and the like name the server."""

import numpy as np
import psycopg

from hbivec_numpy import register_hbivec

embeddings = np.random.default_rng(1).standard_normal((5000, 64), dtype=np.float32)

with psycopg.connect() as conn:
    conn.execute("CREATE EXTENSION IF NOT EXISTS mmidx")
    register_hbivec(conn)
    conn.execute("CREATE TABLE items (id int PRIMARY KEY, embedding hbivec(64))")

    with conn.cursor().copy("COPY items FROM STDIN (FORMAT binary)") as copy:
        copy.set_types(["int4", "hbivec"])
        for row in enumerate(embeddings):
            copy.write_row(row)
    conn.execute("CREATE INDEX ON items USING hbi (embedding)")
    conn.execute("ANALYZE items")

    query = "SELECT id, embedding <-> %s AS distance FROM items ORDER BY distance LIMIT 5"
    for item, distance in conn.execute(query, [embeddings[0]]):
        print(item, distance)
