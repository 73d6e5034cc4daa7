using System.Runtime.InteropServices;
using RobustNtc.Cli;
using RobustNtc.Cli.Output;

using var profile = StartupProfile.Start(args);

// The first Ctrl-C, kill or closing of the terminal ends the run cleanly, with its report.
using var stop = new CancellationTokenSource();
using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);
using var hangUp = PosixSignalRegistration.Create(PosixSignal.SIGHUP, Stop);
return App.Run(args, Terminal.ForProcess(), stop.Token);

void Stop(PosixSignalContext signal)
{
    // A second signal is left to end the process. A hang-up is not, as both the shell and the system send one.
    signal.Cancel = !stop.IsCancellationRequested || signal.Signal == PosixSignal.SIGHUP;
    stop.Cancel();
}
