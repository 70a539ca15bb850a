// Stores and searches vectors, hashes and colours.  PGHOST and the like name the server.
import pg from 'pg';

// pg would send a BigInt in decimal, and mmidx reads digits as hexadecimal.
const toBitsignature = (bigint) => `x${BigInt.asUintN(64, bigint).toString(16).padStart(16, '0')}`;

const items = [
  { id: 1, embedding: [1, 2, 3], hash: 0x8f373714acfcf4d0n, color: '#7ca819' },
  { id: 2, embedding: [4, 5, 6], hash: 0xffn, color: 'rgb(255 170 0)' },
  { id: 3, embedding: Float32Array.of(1, 2, 2.5), hash: 0x8f373714acfcf4d3n, color: '#fff' },
];

const client = new pg.Client();
await client.connect();
try {
  await client.query('CREATE EXTENSION IF NOT EXISTS mmidx');
  const { rows: [{ oid }] } = await client.query("SELECT 'hbivec'::regtype::oid");
  client.setTypeParser(oid, JSON.parse);

  await client.query(`CREATE TABLE items (
    id int PRIMARY KEY, embedding hbivec(3), hash bitsignature(64), color rgbavg)`);

  // One statement takes any number of rows, as an array for each column.  Within such an array a
  // vector must be a string, or pg would take it for a second dimension.
  await client.query(
    `INSERT INTO items
     SELECT * FROM unnest($1::int[], $2::hbivec[], $3::bitsignature[], $4::rgbavg[])`,
    [
      items.map((item) => item.id),
      items.map((item) => JSON.stringify(Array.from(item.embedding))),
      items.map((item) => toBitsignature(item.hash)),
      items.map((item) => item.color),
    ]);
  await client.query('CREATE INDEX ON items USING hbi (embedding)');
  await client.query('CREATE INDEX ON items USING quickfilter (hash)');

  // A single vector can be a plain array.  A Float32Array needs Array.from().
  const nearest = await client.query(
    'SELECT id, embedding, embedding <-> $1 AS distance FROM items ORDER BY distance LIMIT 2',
    [[1, 2, 2]]);
  console.log(JSON.stringify(nearest.rows));

  const similar = await client.query(
    'SELECT id, to_hex(color) AS color FROM items WHERE hash <~> $1 <= $2 ORDER BY id',
    [toBitsignature(0x8f373714acfcf4d1n), 6]);
  console.log(JSON.stringify(similar.rows));
} finally {
  await client.end();
}
