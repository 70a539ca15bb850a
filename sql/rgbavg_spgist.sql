\i sql/include/compare.psql
\set method spgist
\i sql/include/color_cases.psql
