// Package testing is the model of testing. A test that fails or is skipped owes nothing more.
package testing

import (
	"os"
	"testing"
)

// TRun is the method Run of a T.
func TRun(t *testing.T, _ string, f func(*testing.T)) bool {
	f(t)
	return true
}

// CommonFailNow is the method FailNow of a T or a B. So are the next five.
func CommonFailNow(testing.TB) { os.Exit(1) }

// CommonFatal is Fatal.
func CommonFatal(testing.TB, ...any) { os.Exit(1) }

// CommonFatalf is Fatalf.
func CommonFatalf(testing.TB, string, ...any) { os.Exit(1) }

// CommonSkipNow is SkipNow.
func CommonSkipNow(testing.TB) { os.Exit(0) }

// CommonSkip is Skip.
func CommonSkip(testing.TB, ...any) { os.Exit(0) }

// CommonSkipf is Skipf.
func CommonSkipf(testing.TB, string, ...any) { os.Exit(0) }
