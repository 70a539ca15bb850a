\i sql/include/compare.psql
\set method hash3d
\i sql/include/color_cases.psql
