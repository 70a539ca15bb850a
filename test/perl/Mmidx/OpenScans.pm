# Holds every query of a class open in one session, while another changes the index under it.
package Mmidx::OpenScans;

use strict;
use warnings FATAL => 'all';

use Exporter 'import';
use Test::More;

use Mmidx::Harness;

our @EXPORT = qw(open_scans_ok);

# The class's table must be empty, and its rows are deleted at the end.
# $catch_up returns once the reader's server has all that the writer has done.
sub open_scans_ok
{
	my ($class, $reader, $writer, $catch_up) = @_;
	my $table = $class->{name};
	my $vacuum = "VACUUM (INDEX_CLEANUP) $table";

	# Pruning the table would wait for the scans, so it comes before them.
	my $thin_out = "DELETE FROM $table WHERE random() < 0.92; VACUUM (INDEX_CLEANUP off, FREEZE) $table";

	my $scans_survive = sub {
		my ($change, $name) = @_;

		$catch_up->();
		$reader->query_safe("BEGIN; SELECT array_agg(c) AS begun FROM begin_comparisons('$table') c \\gset");
		$writer->query_safe("$change; CALL count_buckets('$table')");
		$catch_up->();

		my $count = $reader->query("SELECT count(end_comparison(c)) FROM unnest(:'begun'::comparison[]) c; COMMIT");
		is(take_errors($reader) || ($count ? '' : 'no queries'), '', "$table: open scans survive $name");
		tally('checked queries', $count || 0);
	};

	# Skewed keys may fill four pages of each bucket before one splits, so the rows grow fivefold.
	$writer->query_safe("CALL add_rows('$table', 1); CALL count_buckets('$table')");
	$scans_survive->("CALL add_rows('$table', 4)", 'splits');
	$writer->query_safe($thin_out);
	$scans_survive->($vacuum, 'VACUUM and merges');
	$writer->query_safe("CALL add_rows('$table', 2); $thin_out");
	$scans_survive->("$vacuum; CALL add_rows('$table', 2)", 'the reuse of pages');
	is($writer->query_safe("SELECT has_split_and_merged('$table')"), 't', "$table: buckets split and merged")
	  if $class->{has_buckets};
	$writer->query_safe("DELETE FROM $table");
	return;
}

1;
