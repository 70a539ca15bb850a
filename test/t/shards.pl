# A table that is hash-partitioned over two servers through postgres_fdw.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

sub start_server
{
	my ($name, @settings) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);

	$node->init(extra => [qw(--encoding=UTF8 --no-locale)]);
	$node->append_conf('postgresql.conf', join "\n", 'autovacuum = off', @settings);
	$node->start;
	$node->safe_psql('postgres', 'CREATE EXTENSION mmidx');
	return $node;
}

my $columns = 'id int, v hbivec(32), sig bitsignature(64), color rgbavg, hist colorhist, scene string2d';
my $head = start_server('head');
my @shards = map {
	start_server("shard$_", 'shared_preload_libraries = auto_explain', 'auto_explain.log_min_duration = 0')
} 0, 1;

# "whole" holds the same rows, without indexes.
$head->safe_psql(
	'postgres', qq{
	CREATE EXTENSION postgres_fdw;
	CREATE TABLE things ($columns) PARTITION BY HASH (id);
	CREATE TABLE whole ($columns);
	SELECT setseed(0.5);
	INSERT INTO whole SELECT id,
		ARRAY(SELECT random() FROM generate_series(1, 32) WHERE id > 0),
		('x' || left(md5(id::text), 16))::bitsignature,
		rgbavg(random() * 255, random() * 255, random() * 255),
		colorhist_from_pixels(decode(left(md5((-id)::text), 24), 'hex'), 2, 2, 2),
		(SELECT string2d_agg('label ' || floor(20 * random()), random(), random())
		 FROM generate_series(1, 4) WHERE id > 0)
	FROM generate_series(1, 4000) id;
	INSERT INTO whole (id) VALUES (0)});

for my $number (0, 1)
{
	my ($host, $port) = ($shards[$number]->host, $shards[$number]->port);

	$shards[$number]->safe_psql('postgres', "CREATE TABLE things ($columns)");
	$head->safe_psql(
		'postgres', qq{
		CREATE SERVER shard$number FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
			host '$host', port '$port', dbname 'postgres',
			extensions 'mmidx', options '-c enable_seqscan=off -c jit=off',
			fetch_size '20', batch_size '1000', async_capable 'true');
		CREATE USER MAPPING FOR CURRENT_USER SERVER shard$number;
		CREATE FOREIGN TABLE things_$number PARTITION OF things
			FOR VALUES WITH (MODULUS 2, REMAINDER $number)
			SERVER shard$number OPTIONS (table_name 'things')});
}
$head->safe_psql('postgres', 'INSERT INTO things SELECT * FROM whole');
$_->safe_psql(
	'postgres', q{
	CREATE INDEX by_v ON things USING hbi (v);
	CREATE INDEX by_sig ON things USING quickfilter (sig);
	CREATE INDEX by_color ON things USING hash3d (color);
	CREATE INDEX by_hist ON things USING hash3d (hist);
	CREATE INDEX by_scene ON things USING gin (scene);
	ANALYZE}) for @shards;
$head->safe_psql('postgres', 'ANALYZE things');

my %value = map { $_ => $head->safe_psql('postgres', "SELECT quote_literal($_) FROM whole WHERE id = 1") }
  qw(v sig color hist);

# Checks a query's answer, and the plan that each shard logged for its part.
sub runs_on_shards_ok
{
	my ($name, $query, $remote_plan, $reference) = @_;
	my @offsets = map { -s $_->logfile } @shards;
	my $expected = $head->safe_psql('postgres', ($reference // $query) =~ s/\bthings\b/whole/gr);

	is($head->safe_psql('postgres', $query), $expected || 'some rows', "$name: the answer is exact");
	like(slurp_file($shards[$_]->logfile, $offsets[$_]), $remote_plan, "$name: shard $_ uses its index")
	  for 0, 1;
	return;
}

sub ordered_by
{
	my ($column) = @_;
	return qr/(?:Index Scan using by_$column .*|Index Name: by_$column)\n\s*Order By/;
}

for my $distance (['v', '<->'], ['sig', '<~>'], ['color', '<->'], ['hist', '<->'])
{
	my ($column, $operator) = @$distance;

	runs_on_shards_ok(
		"nearest by $column",
		"SELECT $column $operator $value{$column} FROM things ORDER BY 1 LIMIT 10",
		ordered_by($column));
}

my $nearest = "ORDER BY v <-> $value{v} LIMIT 10";
runs_on_shards_ok('a filter and several fetches',
	"SELECT id FROM things WHERE id > 1000 $nearest OFFSET 40", ordered_by('v'));
runs_on_shards_ok(
	'a parameter', "SET plan_cache_mode = force_generic_plan;
	PREPARE nearest (hbivec) AS SELECT id FROM things ORDER BY v <-> \$1 LIMIT 10;
	EXECUTE nearest ($value{v})", ordered_by('v'));

for my $predicate (
	['v', "v <-> $value{v} <= 1.5"],
	['v', "l2_within(v, $value{v}, 1.5)"],
	['sig', "sig <~> $value{sig} <= 3"],
	['sig', "sig @> $value{sig}"],
	['color', "color_within(color, $value{color}, 12)"],
	['hist', "hist_within(hist, $value{hist}, 0.01)"],
	['scene', "scene @>~ '(label 1 < label 2, )'"])
{
	my ($column, $condition) = @$predicate;

	runs_on_shards_ok(
		$condition =~ s/'.*'/q/r,
		"WITH found AS MATERIALIZED (SELECT id FROM things WHERE $condition) TABLE found ORDER BY id",
		qr/Index Scan (?:using|on) by_$column .*\n\s*Index Cond/);
}

# A Merge Append asks the shards in turn.  This form asks them at once, each with the LIMIT.
my $arms = join ' UNION ALL ',
  map { "(SELECT id, v <-> $value{v} AS distance FROM things_$_ ORDER BY 2 LIMIT 10)" } 0, 1;
my $at_once = "WITH found AS MATERIALIZED ($arms) SELECT id FROM found ORDER BY distance LIMIT 10";
runs_on_shards_ok('all shards at once', $at_once, qr/Limit .*\n.*${\ordered_by('v')}/,
	"SELECT id FROM things $nearest");
is(scalar(() = $head->safe_psql('postgres', "EXPLAIN $at_once") =~ /Async Foreign Scan/g),
	2, 'all shards at once: both scans are asynchronous');

done_testing();
