\echo Use "ALTER EXTENSION ... UPDATE" to load this file. \quit

