package main

import (
	"errors"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"mercurius/internal/diag"
	"mercurius/internal/driver"
	"mercurius/internal/driver/cache"
	"mercurius/internal/golang"
	"mercurius/internal/search/scan"
)

// scanFlags are the flags of scan that need checking or translating.
type scanFlags struct {
	config           golang.Config
	options          scan.Options
	clients, require string
	verbose          bool

	baseline, writeBaseline string
}

func (a *app) scanCommand() *cobra.Command {
	var f scanFlags
	command := &cobra.Command{
		Use:   "scan [PACKAGES...]",
		Short: "Find deadlocks, leaks, channel panics and crossed answers in unmodified Go",
		Long: `Scan reads Go with no annotation. It finds goroutines that block for ever, panics
that come from communication, and answers that reach the wrong call, and shows
the run that leads to each.

A comment //mercurius:ignore REASON, on a finding's line or above its function,
silences it. Results are cached; set MERCURIUS_CACHE to another folder, or to off.

Exit status: 1 with a finding, 2 on an error, 3 if --require is not met, and else 0.`,
		Example: "  mercurius scan ./...\n  mercurius scan -v --require bounded ./internal/pool",
		RunE: func(command *cobra.Command, patterns []string) error {
			return a.print(func() (diag.Report, error) { return a.scan(command, patterns, f) })
		},
	}
	flags := command.Flags()
	flags.StringVar(&f.config.Tags, "tags", "", "Go build `tags`, separated by commas")
	flags.BoolVar(&f.config.Tests, "test", false, "add the packages' tests as entries")
	flags.StringVar(&f.clients, "clients", "evident", "the `calls` that clients may make: evident from the code, or any")
	flags.StringVar(&f.require, "require", "", "exit with 3 if a result is weaker than this `level`: bounded or proved")
	flags.IntVar(&f.options.Budget, "budget", scan.DefaultBudget, "give each entry `N` steps")
	flags.StringVar(&f.baseline, "baseline", "", "report only the findings that `FILE` does not list")
	flags.StringVar(&f.writeBaseline, "write-baseline", "", "accept the present findings, and list them in `FILE`")
	flags.BoolVarP(&f.verbose, "verbose", "v", false, "list the result of every entry and channel")
	command.RegisterFlagCompletionFunc("clients", cobra.FixedCompletions([]string{"evident", "any"}, cobra.ShellCompDirectiveNoFileComp))
	command.RegisterFlagCompletionFunc("require", cobra.FixedCompletions([]string{"bounded", "proved"}, cobra.ShellCompDirectiveNoFileComp))
	a.formatFlags(command)
	return command
}

func (a *app) scan(command *cobra.Command, patterns []string, f scanFlags) (diag.Report, error) {
	required, known := map[string]diag.Result{"": diag.Faulty, "bounded": diag.Bounded, "proved": diag.Proved}[f.require]
	switch {
	case !known:
		return diag.Report{}, fmt.Errorf("--require takes bounded or proved, not %q", f.require)
	case f.clients != "evident" && f.clients != "any":
		return diag.Report{}, fmt.Errorf("--clients takes evident or any, not %q", f.clients)
	case f.options.Budget < 1:
		return diag.Report{}, errors.New("--budget must be at least 1")
	case f.baseline != "" && f.writeBaseline != "":
		return diag.Report{}, errors.New("--baseline and --write-baseline cannot be used together")
	case len(patterns) == 0:
		patterns = []string{"."}
	}
	f.options.Budget = min(f.options.Budget, math.MaxInt/8) // the search adds up a few budgets
	f.options.AnyClient = f.clients == "any"
	results, err := cache.FromEnvironment()
	if err != nil {
		return diag.Report{}, err
	}
	a.options.Cache = results
	work := func() diag.Report { return driver.Scan(command.Context(), patterns, f.config, f.options, a.options) }
	var report diag.Report
	switch {
	case f.baseline != "":
		report = driver.WithBaseline(f.baseline, work)
	case f.writeBaseline != "":
		report = driver.WriteBaseline(f.writeBaseline, work)
	default:
		report = work()
	}
	report.Survey.Required, report.Survey.Verbose = required, f.verbose
	return report, nil
}
