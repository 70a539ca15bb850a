\i sql/include/outcome.psql
\pset format unaligned
\pset fieldsep ' | '

-- A picture from rows of letters, one a pixel.
CREATE FUNCTION pg_temp.drawn(picture text, levels int DEFAULT 3) RETURNS colorhist
LANGUAGE sql AS $$
SELECT colorhist_from_pixels(
	string_agg(decode('{"r": "ff0000", "g": "00ff00", "b": "0000ff", "k": "000000", "w": "ffffff",
		"e": "808080", "p": "800080"}'::json ->> letter, 'hex'), '' ORDER BY place),
	length(split_part(picture, ' ', 1)), cardinality(string_to_array(picture, ' ')), levels)
FROM string_to_table(replace(picture, ' ', ''), NULL) WITH ORDINALITY t(letter, place)
$$;

-- A pixel counts in each cell by its area.
SELECT pg_temp.drawn('r', 1), pg_temp.drawn('rg bw', 2), pg_temp.drawn('rgb', 2);

-- Text: weights count in proportion.
SELECT input, pg_temp.outcome(format('SELECT %L::colorhist', input)) FROM (VALUES
	('[{0:1}]'), (' [ { 63 : 0.75 , 0:0.25, 5:0 } ] '), ('[{1:1,2:1,3:1}]'), ('[{1:1e30,2:1e-30}]'),
	('[{0:1},{1:2},{2:3},{3:1,4:1}]'),
	(''), ('photo.jpg'), ('[]'), ('[{}]'), ('[{64:1}]'), ('[{99999999999:1}]'), ('[{1:1,1:1}]'),
	('[{1:-1}]'), ('[{1:0}]'), ('[{1:NaN}]'), ('[{1:1}'), ('[{1:1]'), ('[{1:1}] x'), ('[{1:1},{1:1}]'),
	('\x00')) t(input);
SELECT pg_temp.outcome(format('SELECT %L::colorhist', '[' || repeat('{0:1},', 64) || '{0:1}]'));

-- Noise, at odd sizes
CREATE TEMP TABLE noise AS
SELECT id, colorhist_from_pixels(rgb, width, height, 4) AS h, rgb, width, height
FROM generate_series(1, 30) id, LATERAL (SELECT 1 + id * 7 % 40 AS width, 1 + id * 11 % 36 AS height) s,
	LATERAL (SELECT substr(string_agg(sha256((id || ' ' || n)::bytea), '' ORDER BY n), 1, 3 * width * height) AS rgb
		FROM generate_series(1, 140) n) p;

-- Fewer levels are what is left of more; text reads back; the whole grid is level 1.
SELECT bool_and(part = colorhist_from_pixels(rgb, width, height, level)) AS same_as_direct,
	bool_and(hist_levels(part) = level) AS levels,
	bool_and(part::text::colorhist = part) AS text,
	bool_and(hist_region(part, 0, 0, (1 << level - 1) - 1, (1 << level - 1) - 1) = hist_level(h, 1)) AS region,
	bool_and(rgbavg(part) = h::rgbavg) AS average
FROM noise, generate_series(1, 4) level, hist_level(h, level) part;

-- Distances
SELECT round((pg_temp.drawn(a) <-> pg_temp.drawn(b))::numeric, 4)
FROM (VALUES ('k', 'w'), ('r', 'b'), ('r', 'rr rr'), ('rb', 'p')) t(a, b);
SELECT level, round(hist_distance(pg_temp.drawn('kw'), pg_temp.drawn('wk'), level)::numeric, 8)
FROM generate_series(1, 3) level;
SELECT bool_and(d = hist_level(b.h, level) <-> a.h) AS finest_common,
	bool_and(d <= a.h <-> b.h) AS in_order,
	bool_and(rgbavg(a.h) <-> rgbavg(b.h) <= 248.95 * d) AS average_bound,
	bool_and(hist_within(a.h, hist_level(b.h, level), d)) AS inclusive,
	bool_or(hist_within(a.h, hist_level(b.h, level), d - 1e-15)) AS beyond
FROM noise a, noise b, generate_series(1, 4) level, hist_distance(a.h, b.h, level) d;
SELECT radius, pg_temp.drawn('k') <<->> (pg_temp.drawn('w'), radius)::colorhist_ball
FROM unnest('{-1, 1.4, 1.5, Infinity, NaN, NULL}'::float8[]) radius;

-- Order and equality
SELECT count(DISTINCT h), count(*) FROM (SELECT hist_level(h, 1 + n / 2) FROM noise, generate_series(0, 3) n) t(h);
SET enable_sort = off;
SELECT count(*) FROM (SELECT h FROM (SELECT h FROM noise UNION ALL SELECT h::text::colorhist FROM noise) t GROUP BY h) g;
RESET enable_sort;

-- Parts
SELECT hist_region(h, 0, 0, 1, 1), hist_region(h, 2, 0, 3, 1), hist_region(h, 0, 3, 2, 3)
FROM pg_temp.drawn('rg bw') h;
SELECT rgbavg(h), (hist_shares(h))[1 + 48] AS red, cardinality(hist_shares(h)) FROM pg_temp.drawn('rrrb') h;
SELECT color, tolerance, color_share(pg_temp.drawn('eeeeeeeeer'), color::rgbavg, tolerance)
FROM (VALUES ('#f00', 0), ('#f00', 100), ('#808080', 30), ('#00f', 100), ('#00f', 400)) t(color, tolerance);
SELECT color_share(pg_temp.drawn('rb'), '#800080', 100);

-- Crops: on the grid, with and without their size, off the grid, and absent
SELECT crop, width, height, x0, y0, x1, y1, round(distance::numeric, 4) AS distance
FROM (VALUES ('gg gk', 0.5, 0.5), ('gg gk', NULL, NULL), ('gg gk', 0.5, NULL), ('rr rr', NULL, NULL),
		('rg bw', 0.25, 0.25), ('p', 0.25, 0.25)) t(crop, width, height),
	subimage_match(pg_temp.drawn('rrgg rrgk bbww bbwe'), pg_temp.drawn(crop), width, height);
SELECT subimage_match(NULL, pg_temp.drawn('r')) IS NULL AS no_picture,
	subimage_match(pg_temp.drawn('r', 1), pg_temp.drawn('r'), 1e-300, 1e-300) AS speck;
SELECT coverage, round(hist_padded_distance(pg_temp.drawn('kw'), pg_temp.drawn('k'), coverage)::numeric, 4)
FROM unnest('{0.25, 0.5, 0.75, 1}'::float8[]) coverage;

-- Bad arguments
SELECT call, pg_temp.outcome(format($$SELECT %s FROM pg_temp.drawn('r') h$$, call)) FROM (VALUES
	($$colorhist_from_pixels('abc', 1, 1, 0)$$), ($$colorhist('abc', 5)$$),
	($$colorhist_from_pixels('abcd', 1, 1)$$), ($$colorhist_from_pixels('', 0, 0)$$),
	($$colorhist_from_pixels('abc', 2147483647, 2147483647)$$),
	('hist_level(h, 0)'), ('hist_level(h, 4)'), ('hist_distance(h, hist_level(h, 2), 3)'),
	('hist_region(h, 0, 0, 4, 3)'), ('hist_region(h, 0, 2, 3, 1)'), ('hist_region(h, -1, 0, 0, 0)'),
	($$hist_within(h, h, 'NaN')$$), ($$color_share(h, '#fff', -1)$$),
	('subimage_match(h, h, 0, 1)'), ('subimage_match(h, h, 1, 50)'), ($$hist_padded_distance(h, h, 'NaN')$$)) t(call);
