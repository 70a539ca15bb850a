# Eight clients insert, update, delete, vacuum and query one small index at a time.
use strict;
use warnings FATAL => 'all';

use Test::More;

use Mmidx::Classes qw(classes class_names);
use Mmidx::Harness;
use Mmidx::Workload;

my $node = new_server('concurrency');

is( $node->safe_psql(
		'postgres', q{
		SELECT amname, opcname FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod
		WHERE opcnamespace = 'public'::regnamespace AND amname NOT IN ('btree', 'hash', 'hnsw', 'ivfflat')
		EXCEPT SELECT method, opclass FROM classes}),
	'',
	'every operator class is described in Classes.pm');

create_tables($node, class_names());
for my $class (classes())
{
	my $name = $class->{name};
	my $has_split_and_merged;

	# A short run may happen to see only one of the two.
	for (1 .. 5)
	{
		Mmidx::Workload->start(
			$node,
			tables => [$name],
			steps => [qw(write query vacuum check)],
			clients => 8,
			rounds => $class->{has_buckets} ? short_or_long(30, 500) : short_or_long(10, 150)
		)->finish_ok("$name: queries among writers equal the sequential scan");
		$has_split_and_merged =
		  $node->safe_psql('postgres', "SELECT has_split_and_merged('$name')") eq 't';
		last if $has_split_and_merged || !$class->{has_buckets};
	}
	ok($has_split_and_merged, "$name: buckets split and merged meanwhile") if $class->{has_buckets};
	sql_ok($node, exercise_sql($name), "$name: sound afterwards");
}

$node->stop;
done_testing();
