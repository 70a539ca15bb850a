-- Loads a CSV file with a value of every type.  From this folder: psql -f load.sql
\set ON_ERROR_STOP on
CREATE EXTENSION IF NOT EXISTS mmidx;
CREATE TABLE things (
	id int PRIMARY KEY, embedding hbivec(3), hash bitsignature(64), color rgbavg,
	histogram colorhist, layout string2d);

\copy things FROM 'things.csv' WITH (FORMAT csv, HEADER, ENCODING 'UTF8')

-- Building after the load is faster, and lets hbi fit its codes to the rows.
CREATE INDEX ON things USING hbi (embedding);
ANALYZE things;

\copy (SELECT id, color FROM things ORDER BY embedding <-> '[0.5,1,0]' LIMIT 2) TO pstdout WITH (FORMAT csv)
