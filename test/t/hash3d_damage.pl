# mmidx_check() finds damage to what hash3d stores, and searches do not crash on it.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init(no_data_checksums => 1);
$node->append_conf('postgresql.conf', 'autovacuum = off');
$node->start;
my $page_size = $node->safe_psql('postgres', 'SHOW block_size');

# A new index ends with its directory.  Here its slots are the root mask, a blank, an
# entry for the chain of greys, and a mask whose halves, 4 and 5, are buckets.
sub set_slot
{
	my ($file, $slot, $node_of) = @_;
	my $nodes = length($$file) - $page_size + 24;
	substr($$file, $nodes + 4 * $slot, 4, pack('L', $node_of->(unpack('L6', substr($$file, $nodes)))));
	return;
}

sub replace_float
{
	my ($file, $old, $new) = @_;
	my $at = index($$file, pack('f', $old));
	BAIL_OUT("the index does not hold $old") if $at < 0;
	substr($$file, $at, 4, pack('f', $new));
	return;
}

my $mask = 1 << 30;
my @cases = (
	[ 'moved_point', qr/outside its bucket's region/, sub { replace_float($_[0], 200.25, 100.25) } ],
	[ 'not_a_colour', qr/is not a colour/, sub { replace_float($_[0], 200.25, 'NaN') } ],
	[ 'odd_one_out', qr/differs from its chain/, sub { replace_float($_[0], 10.25, 11.25) } ],
	[ 'lost_bucket', qr/does not lead to this bucket/, sub { set_slot($_[0], 4, sub { 0 }) } ],
	[ 'wrong_bucket', qr/not the bucket that the directory expects/, sub { set_slot($_[0], 4, sub { $_[5] }) } ],
	[ 'wrong_axis', qr/not the bucket that the directory expects/, sub { set_slot($_[0], 3, sub { $_[3] + $mask }) } ],
	[ 'initial_axis', qr/does not follow the initial depths/, sub { set_slot($_[0], 0, sub { $_[0] + $mask }) } ],
	[ 'circle', qr/the mask in slot 3 is impossible/, sub { set_slot($_[0], 3, sub { $mask + 2 }) } ],
	[ 'beyond_the_end', qr/beyond the end of the directory/, sub { set_slot($_[0], 3, sub { $mask + 1_000_000 }) } ],
);

$node->safe_psql('postgres', 'CREATE EXTENSION mmidx');
my %paths;
for my $name (map { $_->[0] } @cases)
{
	$paths{$name} = $node->data_dir . '/' . $node->safe_psql(
		'postgres', qq{
		CREATE TABLE $name (c rgbavg);
		INSERT INTO $name SELECT '(10.25,10,10)' FROM generate_series(1, 5);
		INSERT INTO $name VALUES ('(130,0,0)'), ('(200.25,0,0)'), ('(250,0,0)');
		CREATE INDEX ${name}_c ON $name USING hash3d (c)
			WITH (red_depth = 1, green_depth = 0, blue_depth = 0, bucket_capacity = 2);
		SELECT pg_relation_filepath('${name}_c') FROM mmidx_check('${name}_c', true)});
}
$node->stop;

for my $case (@cases)
{
	my ($name, undef, $damage) = @$case;
	my $contents = slurp_file($paths{$name});
	$damage->(\$contents);
	truncate $paths{$name}, 0 or BAIL_OUT("could not truncate $paths{$name}: $!");
	append_to_file($paths{$name}, $contents);
}

$node->start;
for my $case (@cases)
{
	my ($name, $expected) = @$case;
	my (undef, undef, $error) = $node->psql('postgres', "SELECT mmidx_check('${name}_c')");
	like($error, qr/is corrupted at block \d+: .*$expected/, "$name is reported");

	my (undef, $rows) = $node->psql(
		'postgres', qq{
		SET enable_seqscan = off;
		SELECT FROM $name ORDER BY c <-> '#fff';
		REINDEX INDEX ${name}_c;
		SELECT count(*) FROM $name, mmidx_check('${name}_c', true) WHERE color_within(c, '#000', 500)},
		on_error_stop => 0);
	like($rows, qr/^8\z/m, "$name survives a search, and REINDEX mends it");
}

done_testing();
