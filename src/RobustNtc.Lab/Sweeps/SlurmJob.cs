using System.Text;
using RobustNtc.Radio.Files;

namespace RobustNtc.Lab.Sweeps;

/// <summary>Writes the scripts that run a sweep as a Slurm job array, and merge it when the array has ended.</summary>
internal static class SlurmJob
{
    /// <summary>Returns the script that submits them.</summary>
    /// <param name="sweep">The words that run the whole sweep on a node, less its --out.</param>
    public static string Write(IEnumerable<string> sweep, OutputPath folder, int shards)
    {
        string command = string.Join(' ', sweep.Concat(["--out", Path.GetFullPath(folder.Path)]).Select(Quote));
        Save(
            "shards.sbatch",
            $"""
            #SBATCH --job-name=rntc-sweep
            #SBATCH --array=1-{shards}
            #SBATCH --output=shard-%a.log
            set -eu
            exec {command} --shard "$SLURM_ARRAY_TASK_ID/{shards}" --jobs "$SLURM_CPUS_ON_NODE"
            """
        );
        Save(
            "merge.sbatch",
            $"""
            #SBATCH --job-name=rntc-merge
            #SBATCH --output=merge.log
            exec {command} --merge
            """
        );
        return Save(
            "submit.sh",
            """
            # Arguments go to sbatch, such as --partition or --time. Run it again to finish what a time limit cut short.
            set -eu
            cd "$(dirname "$0")"
            array=$(sbatch --parsable "$@" shards.sbatch)
            sbatch --dependency="afterany:${array%%;*}" "$@" merge.sbatch
            """
        );

        string Save(string name, string script)
        {
            AtomicFile.Write(folder.Combine(name), Encoding.UTF8.GetBytes($"#!/bin/sh\n{script}\n"));
            return folder.Combine(name).Path;
        }
    }

    /// <summary>For a POSIX shell: nothing is special between single quotes, and a quote itself is closed, escaped and reopened.</summary>
    public static string Quote(string word) => $"'{word.Replace("'", @"'\''", StringComparison.Ordinal)}'";
}
