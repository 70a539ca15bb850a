// Stores and searches vectors with postgres.js.  PGHOST and the like name the server.
import postgres from 'postgres';

const sql = postgres({ onnotice: () => {} });
try {
  await sql`CREATE EXTENSION IF NOT EXISTS mmidx`;
  await sql`CREATE TABLE points (id int PRIMARY KEY, embedding hbivec(3))`;
  await sql`INSERT INTO points ${sql([
    { id: 1, embedding: [1, 2, 3] },
    { id: 2, embedding: [4, 5, 6] },
    { id: 3, embedding: [1, 2, 2.5] },
  ])}`;
  await sql`CREATE INDEX ON points USING hbi (embedding)`;

  const nearest = await sql`
    SELECT id, embedding, embedding <-> ${[1, 2, 2]} AS distance
    FROM points ORDER BY distance LIMIT 2`;
  console.log(JSON.stringify(nearest.map((row) => ({ ...row, embedding: JSON.parse(row.embedding) }))));
} finally {
  await sql.end();
}
