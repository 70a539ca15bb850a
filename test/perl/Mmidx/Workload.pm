# Clients that write to and query some tables in the background, through pgbench.
package Mmidx::Workload;

use strict;
use warnings FATAL => 'all';

use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;

use Mmidx::Harness;

my $queries_in_step = 2;

# A client repeats the steps that it is given, each time on one of the tables.
my %steps = (
	write => q{
		BEGIN;
		CALL change_rows(':tab', :client_id);
		\if random(1, 10) = 1
			ROLLBACK;
		\else
			COMMIT;
		\endif},
	add => q{
		CALL add_rows(':tab', 0.05);},
	vacuum => q{
		\if random(1, 8) = 1
			VACUUM (INDEX_CLEANUP) :tab;
			CALL count_buckets(':tab');
		\endif},
	build => q{
		\if random(1, 8) = 1
			REINDEX TABLE :tab;
		\endif},
	rest => q{
		\sleep 1 ms},
	query => qq{
		SELECT check_queries(':tab', $queries_in_step, 0.004 * floor(2 * random()));},
	check => q{
		\if random(1, 8) = 1
			SELECT inspect(':tab');
		\endif});

# Takes "tables", "steps", "clients" and, unless the clients run until stop(), their "rounds".
sub start
{
	my ($package, $node, %options) = @_;
	my $self = bless { %options, output => '' }, $package;
	my $tables = join ',', @{ $options{tables} };
	my $script = PostgreSQL::Test::Utils::tempdir_short() . '/workload.sql';

	append_to_file(
		$script, join "\n",
		'\set pick random(1, ' . @{ $options{tables} } . ')',
		"SELECT ('{$tables}'::text[])[:pick] AS tab \\gset",
		@steps{ @{ $options{steps} } }, '');
	$self->{process} = IPC::Run::start(
		[   'pgbench', '--no-vacuum', "--file=$script", "--client=$options{clients}",
			$options{rounds} ? "--transactions=$options{rounds}" : '--time=3600',
			$node->connstr('postgres')
		],
		'<', \undef, '>&', \$self->{output},
		IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
	return $self;
}

# Waits for the clients to end, and returns whether they did so without an error.
sub finish
{
	my ($self) = @_;
	return $self->{process}->finish;
}

# Asserts that no client met an error, a deadlock or a wrong answer.
sub finish_ok
{
	my ($self, $name) = @_;

	# pgbench keeps its time with an alarm, so this ends it in good order.
	$self->{process}->signal('ALRM') unless $self->{rounds};

	my $succeeded = $self->finish;
	my ($rounds) = $self->{output} =~ /transactions actually processed: (\d+)/;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	tally('checked queries', $rounds * $queries_in_step)
	  if $rounds && grep { $_ eq 'query' } @{ $self->{steps} };
	return ok($succeeded && $rounds && $self->{output} =~ /number of failed transactions: 0 /, $name)
	  || diag $self->{output};
}

1;
