namespace RobustNtc.Tests.Support;

/// <summary>Finds folders that depend on each other.</summary>
/// <remarks>
/// Each folder has a graph whose nodes are its subfolders and its loose files. A cycle counts if it passes through a subfolder.
/// </remarks>
internal static class FolderCycles
{
    /// <summary>A shortest cycle through each folder that lies on one, with a pair of files for each step.</summary>
    /// <param name="dependencies">Paths with forward slashes.</param>
    public static IEnumerable<string> Find(IEnumerable<(string From, string To)> dependencies)
    {
        ILookup<string, Edge> edgesFrom = dependencies
            .Where(files => files.From != files.To)
            .Order()
            .Select(files => BetweenSiblings(files.From, files.To))
            .DistinctBy(edge => (edge.From, edge.To))
            .ToLookup(edge => edge.From);
        return from node in edgesFrom
               where node.Key.EndsWith('/')
               let cycle = ShortestCycle(node.Key, edgesFrom)
               where cycle is not null
               select $"{node.Key}: {string.Join(", ", cycle.Select(edge => edge.Cause))}";
    }

    /// <summary>The edge between the two entries of the deepest folder that holds both files. A folder's name ends in a slash.</summary>
    private static Edge BetweenSiblings(string from, string to)
    {
        int parentLength = from[..from.AsSpan().CommonPrefixLength(to)].LastIndexOf('/') + 1;
        return new Edge(Entry(from), Entry(to), $"{from} -> {to}");

        string Entry(string path)
        {
            int slash = path.IndexOf('/', parentLength);
            return slash < 0 ? path : path[..(slash + 1)];
        }
    }

    /// <summary>A breadth-first search from a node back to itself; null if there is no way back.</summary>
    private static Edge[] ShortestCycle(string start, ILookup<string, Edge> edgesFrom)
    {
        var paths = new Queue<Edge[]>(edgesFrom[start].Select(edge => new[] { edge }));
        HashSet<string> visited = [];
        while (paths.TryDequeue(out Edge[] path))
        {
            string end = path[^1].To;
            if (end == start)
            {
                return path;
            }

            if (visited.Add(end))
            {
                foreach (Edge edge in edgesFrom[end])
                {
                    paths.Enqueue([.. path, edge]);
                }
            }
        }

        return null;
    }

    private sealed record Edge(string From, string To, string Cause);
}
