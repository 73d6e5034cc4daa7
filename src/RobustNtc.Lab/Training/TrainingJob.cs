using System.Text;
using RobustNtc.Lab.Sweeps;
using RobustNtc.Radio.Files;

namespace RobustNtc.Lab.Training;

/// <summary>Writes a Slurm job that trains until its time is nearly up, leaves a checkpoint, and queues itself again.</summary>
internal static class TrainingJob
{
    /// <summary>Returns the script's path.</summary>
    /// <param name="train">The words that run the training from the present folder.</param>
    public static string Write(IEnumerable<string> train, OutputPath folder)
    {
        OutputPath path = folder.Combine("train.sbatch");
        string script = $"""
            #!/bin/sh
            # Give sbatch the rest, such as --gpus=1, --partition and --time.
            #SBATCH --job-name=rntc-train
            #SBATCH --requeue
            #SBATCH --open-mode=append
            #SBATCH --signal=B:USR1@300
            cd {SlurmJob.Quote(Environment.CurrentDirectory)} || exit
            {string.Join(' ', train.Select(SlurmJob.Quote))} &
            training=$!
            out_of_time=
            trap 'out_of_time=1; kill -TERM $training' USR1
            trap 'kill -TERM $training; wait $training; exit' TERM
            wait $training
            status=$?
            [ -n "$out_of_time" ] || exit $status
            wait $training
            exec scontrol requeue "$SLURM_JOB_ID"

            """;
        AtomicFile.Write(path, Encoding.UTF8.GetBytes(script));
        return path.Path;
    }
}
