package driver

import (
	"mercurius/internal/diag"
	"mercurius/internal/driver/baseline"
)

// WithBaseline runs a scan, and suppresses the findings that the baseline at path lists.
func WithBaseline(path string, scan func() diag.Report) diag.Report {
	accepted, failure := baseline.Read(path)
	if failure != nil {
		return failedScan(*failure)
	}
	report := scan()
	accepted.Apply(&report)
	return report
}

// WriteBaseline runs a scan, lists its findings in the baseline at path, and suppresses them.
// After an error it writes nothing, since the findings of some package may be missing.
func WriteBaseline(path string, scan func() diag.Report) diag.Report {
	if failure := baseline.CheckWritable(path); failure != nil {
		return failedScan(*failure)
	}
	report := scan()
	if report.Verdict() == diag.Error {
		report.Findings = append(report.Findings, diag.Findingf(diag.Syntax, diag.Start(path), "the baseline is not written, because of the errors above"))
		return report
	}
	accepted := baseline.Of(report.Findings)
	if failure := accepted.Write(path); failure != nil {
		return failedScan(*failure)
	}
	accepted.Apply(&report)
	return report
}

func failedScan(failure diag.Finding) diag.Report {
	return diag.Report{Findings: []diag.Finding{failure}, Survey: &diag.Survey{}}
}
