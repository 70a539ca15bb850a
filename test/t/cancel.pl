# Cancelled inserts and VACUUMs leave a sound index, even in the middle of a split.
use strict;
use warnings FATAL => 'all';

use List::Util qw(min);
use Test::More;

use Mmidx::Classes qw(classes class_names);
use Mmidx::Harness;

my $cancels = short_or_long(3, 30);
my $most_tries = 400;

my $node = new_server('cancel');
my $session = open_session($node);

# Returns whether the statement was cancelled, at a random one of its first milliseconds.
sub cut_short
{
	my ($statement, $longest) = @_;
	my $milliseconds = 1 + int rand $longest;

	# The timeout can strike the RESET too.
	$session->query("SET statement_timeout = $milliseconds; $statement; RESET statement_timeout");
	my $cancelled = 0;
	while (my $errors = take_errors($session))
	{
		die $errors if $errors =~ /ERROR: (?!.*canceling statement)/;
		$cancelled = 1;
		$session->query('RESET statement_timeout');
	}
	return $cancelled;
}

create_tables($node, class_names());
for my $class (classes())
{
	my $table = $class->{name};
	my ($cancelled, $in_split, $tries) = (0, 0, 0);

	# Ready-made values leave the time to the index.
	$session->query_safe(qq{
		CALL add_rows('$table', 1);
		CREATE TABLE ${table}_values AS SELECT new_$class->{type}() AS v FROM generate_series(1, 300)});

	# Only a split that stops half way loses a chain.
	while (($cancelled < $cancels || ($class->{has_buckets} && !$in_split)) && $tries++ < $most_tries)
	{
		$cancelled += cut_short("INSERT INTO $table (v) SELECT v FROM ${table}_values, generate_series(1, 30)", min(3 + $tries, 25));
		$in_split++ if $class->{has_buckets} && $session->query_safe("SELECT lost_chains('$table')");
		tally('checked queries', $session->query_safe("SELECT verify('$table', 2)"));
		cut_short("VACUUM (INDEX_CLEANUP) $table", 3);
		tally('checked queries', $session->query_safe("SELECT verify('$table', 2)"));
		$session->query_safe("VACUUM (INDEX_CLEANUP) $table; SELECT check_tidy('$table')");
	}
	cmp_ok($cancelled, '>=', $cancels, "$table: inserts were cancelled");
	ok($in_split, "$table: some in the middle of a split") if $class->{has_buckets};
	tally('cancelled inserts', $cancelled);
	sql_ok($node, exercise_sql($table), "$table: sound afterwards");
}

$session->quit;
$node->stop;
done_testing();
