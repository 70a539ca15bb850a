DROP PROCEDURE mmidx_declare_ordering(name);
